<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $GLOBALS['last'] = destructor(static function (): void {
            sendHead();
            $_SESSION['late'] = 1;
        });
    },
    dump(...),
];
