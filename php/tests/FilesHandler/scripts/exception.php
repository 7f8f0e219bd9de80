<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        throw new RuntimeException('after a write');
    },
    dump(...),
];
