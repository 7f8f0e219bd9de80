<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        session_abort();
        show(session_start(['read_and_close' => true]), session_status(), $_SESSION);
        $_SESSION['user'] = 'not stored';
    },
    dump(...),
];
