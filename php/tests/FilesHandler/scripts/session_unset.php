<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        show(session_unset(), $_SESSION);
        $_SESSION['after'] = 1;
    },
    dump(...),
];
