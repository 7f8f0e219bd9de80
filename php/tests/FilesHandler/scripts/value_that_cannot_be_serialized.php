<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        $_SESSION['work'] = static fn () => 1;
        sendHead();
        unset($_SESSION['work']);
    },
    static function (): void {
        dump();
        $_SESSION['work'] = static fn () => 1;
        try {
            session_write_close();
        } finally {
            $_SESSION = ['user' => 'ada'];
        }
    },
];
