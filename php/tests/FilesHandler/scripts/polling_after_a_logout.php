<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        session_write_close();
        meanwhile('logout');
        start();
        show($_SESSION);
    },
    'logout' => static function (): void {
        start();
        session_destroy();
    },
];
