<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        show(session_destroy(), session_id(), $_SESSION, session_destroy());
        $_SESSION['not stored'] = 1;
    },
    dump(...),
];
