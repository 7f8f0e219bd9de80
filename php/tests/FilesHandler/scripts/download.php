<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        ini_set('memory_limit', '8M');
        for ($count = 0; $count < 72; $count++) {
            echo str_repeat('x', 128 << 10);
        }
        $_SESSION['downloads'] = 1;
    },
    dump(...),
];
