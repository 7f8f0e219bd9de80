<?php

declare(strict_types=1);

return [
    static function (): void {
        ini_set('session.cookie_httponly', '1');
        ini_set('session.cookie_samesite', 'Lax');
        fill();
    },
];
