<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        unset($_SESSION);
    },
    dump(...),
];
