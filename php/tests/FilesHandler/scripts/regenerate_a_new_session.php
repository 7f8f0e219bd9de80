<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        session_regenerate_id(true);
        $_SESSION['user'] = 'ada';
    },
    dump(...),
];
