<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        $_SESSION = ['b' => 1, 'a' => 2];
    },
    static function (): void {
        start();
        show($_SESSION);
        $_SESSION = [];
    },
    dump(...),
];
