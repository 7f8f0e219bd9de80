<?php

declare(strict_types=1);

return [
    static function (): void {
        ini_set('session.use_strict_mode', '1');
        $_COOKIE[session_name()] = $planted = str_repeat('p', 26);
        fill();
        show(session_id() === $planted, session_regenerate_id(), strlen(session_create_id()));
    },
    static function (): void {
        ini_set('session.use_strict_mode', '1');
        dump();
        $id = session_id();
        session_destroy();
        start();
        show(session_id() === $id);
    },
];
