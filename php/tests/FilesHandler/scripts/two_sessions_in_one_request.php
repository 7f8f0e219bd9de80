<?php

declare(strict_types=1);

// start() throws: session_regenerate_id()
return [
    static function (): void {
        session_name('signon');
        fill();
    },
    static function (): void {
        start();
        [$_SESSION['own'], $id] = [1, session_id()];
        session_write_close();
        session_name('signon');
        session_id($_COOKIE['signon'] ?? 'unknown');
        dump();
        session_write_close();
        session_name('PHPSESSID');
        session_id($id);
        dump();
    },
];
