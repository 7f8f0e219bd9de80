<?php

declare(strict_types=1);

// In JSON, start() warns: SESSION_SERIALIZATION
return [
    static function (): void {
        start();
        $_SESSION['cart'] = (object) ['tea' => 1];
    },
    static function (): void {
        start();
        $_SESSION['cart']->tea = 2;
        show(session_reset(), $_SESSION);
        $_SESSION['early'] = 1;
        sendHead();
        show(session_reset(), $_SESSION);
        $_SESSION['kept'] = 1;
    },
    dump(...),
];
