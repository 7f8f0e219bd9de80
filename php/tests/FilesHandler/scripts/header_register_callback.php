<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        $_SESSION['user'] = 'grace';
        header_register_callback(static fn () => header('Location: /from-the-callback'));
        sendHead();
    },
    dump(...),
];
