<?php

declare(strict_types=1);

// start() throws: revokeDevice()
// register() throws: revokeDevice()
return [
    fill(...),
    static function (): void {
        start();
        session_commit();
        session_id(str_repeat('a', 40));
        session_start(['use_strict_mode' => true]);
        session_destroy();
    },
    dump(...),
];
