<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        session_write_close();
        meanwhile('progress');
        start();
        show($_SESSION);
    },
    'progress' => static function (): void {
        start();
        $_SESSION['progress'] = 50;
    },
];
