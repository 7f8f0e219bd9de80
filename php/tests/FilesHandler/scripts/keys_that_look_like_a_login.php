<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $_SESSION = ['login_time' => 1, 'login_user' => 'ada', 'password_hash_web' => 'x'];
    },
    static function (): void {
        dump();
        $_SESSION['id'] = session_id();
        unset($_SESSION['login_user']);
    },
    static function (): void {
        start();
        show($_SESSION['id'] === session_id(), array_keys($_SESSION));
    },
];
