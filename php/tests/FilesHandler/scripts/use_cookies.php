<?php

declare(strict_types=1);

// start() throws: Session::register()
return [
    static function (): void {
        fill();
        session_write_close();
        show(session_start(['use_cookies' => true]));
    },
];
