<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        session_destroy();
        start();
        show($_SESSION);
        $_SESSION['notice'] = 'Goodbye';
    },
    dump(...),
];
