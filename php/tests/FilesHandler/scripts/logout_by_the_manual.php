<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        $_SESSION = [];
        if (ini_get('session.use_cookies')) {
            $cookie = session_get_cookie_params();
            setcookie(session_name(), '', time() - 42000, $cookie['path'], $cookie['domain']);
        }
        session_destroy();
    },
    dump(...),
];
