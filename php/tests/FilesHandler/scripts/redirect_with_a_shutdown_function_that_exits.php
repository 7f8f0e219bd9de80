<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        register_shutdown_function(static function (): void {
            $_SESSION['user'] = 'ada';
            exit;
        });
        header('Location: /');
    },
    dump(...),
];
