<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        $_SESSION = ['user' => 'eve', 'admin' => true];
        sendHead();
        session_abort();
    },
    dump(...),
];
