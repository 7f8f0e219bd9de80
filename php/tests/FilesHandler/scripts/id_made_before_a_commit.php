<?php

declare(strict_types=1);

// start() throws: session_regenerate_id()
return [
    fill(...),
    static function (): void {
        start();
        $id = session_create_id('new-');
        session_commit();
        session_id($id);
        session_start();
        show($_SESSION, session_id() === $id);
        $_SESSION['user'] = 'grace';
    },
    static function (): void {
        dump();
        show(substr(session_id(), 0, 4));
    },
];
