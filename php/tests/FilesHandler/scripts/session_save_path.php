<?php

declare(strict_types=1);

// start() warns: SESSION_DRIVER
// register() warns: SESSION_DRIVER
return [
    static function (): void {
        session_save_path(getenv('TRACES') . '/.');
        fill();
        show(session_save_path() === getenv('TRACES') . '/.');
    },
];
