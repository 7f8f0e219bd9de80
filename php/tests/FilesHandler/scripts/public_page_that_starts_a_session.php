<?php

declare(strict_types=1);

// start() differs: `Cache-Control`
// register() differs: `Cache-Control`
return [
    static function (): void {
        session_cache_limiter('public');
        fill();
    },
];
