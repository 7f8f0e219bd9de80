<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        show(session_get_cookie_params());
    },
];
