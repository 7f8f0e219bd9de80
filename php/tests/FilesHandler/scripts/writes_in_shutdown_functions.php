<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        echo 'page';
        register_shutdown_function(static function (): void {
            register_shutdown_function(static function (): void {
                register_shutdown_function(static fn () => $_SESSION['third'] = 1);
            });
        });
    },
    dump(...),
];
