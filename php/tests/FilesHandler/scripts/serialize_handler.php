<?php

declare(strict_types=1);

return [
    static function (): void {
        ini_set('session.serialize_handler', 'php_serialize');
        start();
        $_SESSION = [7 => 'a number', 'a|b' => 'a bar'];
        show(session_encode());
    },
    static function (): void {
        ini_set('session.serialize_handler', 'php_serialize');
        dump();
        session_destroy();
        ini_set('session.serialize_handler', 'php_binary');
        fill();
        show(session_encode());
    },
    static function (): void {
        ini_set('session.serialize_handler', 'php_binary');
        dump();
    },
];
