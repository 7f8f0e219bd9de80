<?php

declare(strict_types=1);

// start() differs: `$_COOKIE[session_name()]`
return [
    static function (): void {
        set_error_handler(static fn (): bool => true);
        $_COOKIE[session_name()] = '../etc';
        start();
        show(session_status());
    },
];
