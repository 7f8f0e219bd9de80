<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        sendHead();
        show(session_destroy());
    },
    dump(...),
];
