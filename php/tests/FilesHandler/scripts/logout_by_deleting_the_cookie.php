<?php

declare(strict_types=1);

// start() warns: session_destroy()
return [
    fill(...),
    static function (): void {
        start();
        setcookie(session_name(), '', 1, '/');
    },
    dump(...),
];
