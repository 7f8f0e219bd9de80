<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $_SESSION['first'] = 1;
        show(session_write_close(), session_write_close());
        $_SESSION['not stored'] = 1;
        start();
        show($_SESSION);
        $_SESSION['second'] = 2;
    },
    dump(...),
];
