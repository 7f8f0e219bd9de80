<?php

declare(strict_types=1);

// start() warns: SESSION_PATH
return [
    static function (): void {
        ini_set('session.cookie_path', '/shop');
        fill();
    },
];
