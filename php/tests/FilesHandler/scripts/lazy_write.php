<?php

declare(strict_types=1);

return [
    static function (): void {
        ini_set('session.lazy_write', '0');
        fill();
    },
    static function (): void {
        start();
        $_SESSION['user'] = 'eve';
        sendHead();
        $_SESSION['user'] = 'ada';
    },
    dump(...),
];
