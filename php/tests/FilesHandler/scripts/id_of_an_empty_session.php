<?php

declare(strict_types=1);

// start() differs: `session_id()`
return [
    static function (): void {
        start();
        setcookie('first', session_id(), path: '/');
    },
    static function (): void {
        start();
        show($_COOKIE['first'] === session_id());
    },
];
