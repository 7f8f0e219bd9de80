<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        session_register_shutdown();
        register_shutdown_function(static fn () => $_SESSION['before the close'] = 1);
        $GLOBALS['last'] = destructor(static fn () => $_SESSION['after the close'] = 1);
    },
    dump(...),
];
