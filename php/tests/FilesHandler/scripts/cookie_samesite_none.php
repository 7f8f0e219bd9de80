<?php

declare(strict_types=1);

// start() warns: SESSION_SAME_SITE
// register() warns: SESSION_SAME_SITE
return [
    static function (): void {
        ini_set('session.cookie_samesite', 'None');
        fill();
    },
];
