<?php

declare(strict_types=1);

// start() warns: SESSION_SECURE_COOKIE
return [
    static function (): void {
        show(session_set_cookie_params(['secure' => true, 'httponly' => true]));
        fill();
        show(session_set_cookie_params(60), session_get_cookie_params());
    },
];
