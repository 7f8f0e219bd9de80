<?php

declare(strict_types=1);

// start() warns: handOff()
// register() throws: session_regenerate_id()
return [
    static function (): void {
        ini_set('session.use_only_cookies', '0');
        $_GET[session_name()] = str_repeat('a', 26);
        fill();
        show(session_id() === $_GET[session_name()]);
    },
];
