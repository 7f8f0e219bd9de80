<?php

declare(strict_types=1);

return [
    static function (): void {
        show(session_id());
        start();
        $_SESSION['id'] = session_id();
        show(session_id('another'));
    },
    static function (): void {
        start();
        show($_SESSION['id'] === session_id());
        session_write_close();
        session_id($_SESSION['id']);
        start();
        show($_SESSION['id'] === session_id());
    },
];
