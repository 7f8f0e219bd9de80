<?php

declare(strict_types=1);

// start() warns: SESSION_LIFETIME
// register() warns: SESSION_LIFETIME
return [
    static function (): void {
        ini_set('session.gc_maxlifetime', '2592000');
        fill();
    },
];
