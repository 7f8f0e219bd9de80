<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        $_SESSION['user'] = 'eve';
        show(session_abort(), session_abort(), $_SESSION);
        start();
        show($_SESSION);
        session_abort();
    },
    dump(...),
];
