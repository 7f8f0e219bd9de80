<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        if (isset($_COOKIE[session_name()])) {
            session_id($_COOKIE[session_name()]);
        }
        dump();
    },
];
