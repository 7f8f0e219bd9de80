<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $_SESSION['_flash'] = ['Saved'];
    },
    static function (): void {
        dump();
        $_SESSION['_token'] ??= 'own';
        $_SESSION['_previous'] = '/page';
        $_SESSION['_sessionary'] = $_SESSION['_php'] = 1;
    },
    static function (): void {
        dump();
        unset($_SESSION['_flash']);
    },
    dump(...),
];
