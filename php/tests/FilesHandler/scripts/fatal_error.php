<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        ini_set('log_errors', '0');
        ini_set('memory_limit', '8M');
        str_repeat('x', 16 << 20);
    },
    dump(...),
];
