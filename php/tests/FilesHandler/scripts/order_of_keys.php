<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $_SESSION = ['c' => 1, 'b' => ['y' => 1, 'x' => 2], 'a' => 3];
    },
    static function (): void {
        start();
        ksort($_SESSION);
        ksort($_SESSION['b']);
    },
    static function (): void {
        dump();
        unset($_SESSION['a']);
        $_SESSION['a'] = 3;
    },
    dump(...),
];
