<?php

declare(strict_types=1);

// In JSON, start() warns: SESSION_SERIALIZATION
return [
    static function (): void {
        start();
        $_SESSION['user'] = (object) ['name' => 'ada'];
    },
    static function (): void {
        start();
        $_SESSION['shop']['cart'] = (object) ['owner' => $_SESSION['user']];
    },
    static function (): void {
        start();
        $_SESSION['shop']['cart']->tea = 1;
    },
    static function (): void {
        start();
        $_SESSION['user']->name = 'grace';
    },
    dump(...),
];
