<?php

declare(strict_types=1);

// start() warns: SESSION_LIFETIME
return [
    static function (): void {
        ini_set('session.cookie_lifetime', '600');
        fill();
    },
];
