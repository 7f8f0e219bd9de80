<?php

declare(strict_types=1);

return [
    static function (): void {
        show(session_status());
        start();
        show(session_status());
        session_write_close();
        show(session_status());
        start();
        session_destroy();
        show(session_status());
    },
];
