<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        start();
        session_regenerate_id(true);
        session_write_close();
        meanwhile('old');
    },
    'old' => dump(...),
];
