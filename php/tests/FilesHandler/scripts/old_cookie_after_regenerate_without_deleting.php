<?php

declare(strict_types=1);

// start() differs: `session_regenerate_id(false)`
return [
    fill(...),
    static function (): void {
        start();
        session_regenerate_id(false);
        session_write_close();
        meanwhile('old');
    },
    'old' => dump(...),
];
