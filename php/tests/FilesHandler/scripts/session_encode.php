<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $_SESSION = ['user' => 'ada', 'cart' => [1, 2]];
        show(session_encode());
    },
    static function (): void {
        start();
        show(session_encode());
    },
];
