<?php

declare(strict_types=1);

// start() warns: SESSION_LIFETIME
// register() warns: SESSION_LIFETIME
return [
    static function (): void {
        session_set_cookie_params(2592000);
        fill();
    },
];
