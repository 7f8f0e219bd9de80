<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        session_write_close();
        ini_set('session.use_cookies', '0');
        sendHead();
        start();
        $_SESSION['late'] = 1;
    },
    dump(...),
];
