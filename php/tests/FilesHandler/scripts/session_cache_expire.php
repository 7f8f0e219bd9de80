<?php

declare(strict_types=1);

return [
    fill(...),
    static function (): void {
        session_cache_limiter('private_no_expire');
        show(session_cache_expire(5), session_cache_expire());
        start();
    },
];
