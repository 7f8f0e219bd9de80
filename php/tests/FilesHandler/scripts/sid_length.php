<?php

declare(strict_types=1);

// start() warns: Session::register()
return [
    static function (): void {
        ini_set('session.sid_length', '48');
        ini_set('session.sid_bits_per_character', '6');
        fill();
        show(strlen(session_id()));
    },
];
