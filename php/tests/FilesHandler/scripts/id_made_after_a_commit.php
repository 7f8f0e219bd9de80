<?php

declare(strict_types=1);

// start() throws: session_regenerate_id()
// register() throws: session_regenerate_id()
return [
    fill(...),
    static function (): void {
        start();
        session_commit();
        session_id(session_create_id());
        session_start();
    },
    dump(...),
];
