<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        sendHead();
        $_SESSION['late'] = 1;
    },
    dump(...),
];
