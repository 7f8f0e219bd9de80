<?php

declare(strict_types=1);

// start() warns: SESSION_DOMAIN
// register() warns: SESSION_DOMAIN
return [
    static function (): void {
        ini_set('session.cookie_domain', '.shop.localhost');
        fill();
    },
];
