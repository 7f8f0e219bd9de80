<?php

declare(strict_types=1);

return [
    static function (): void {
        show(session_cache_limiter());
        fill();
    },
    static function (): void {
        session_cache_limiter('private');
        start();
    },
    static function (): void {
        session_cache_limiter('public');
        start();
    },
    static function (): void {
        session_cache_limiter('');
        start();
    },
];
