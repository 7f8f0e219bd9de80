<?php

declare(strict_types=1);

return [
    static function (): void {
        show(session_gc());
        fill();
        show(session_gc());
    },
];
