<?php

declare(strict_types=1);

// start() differs: `$_COOKIE[session_name()]`
return [
    fill(...),
    static function (): void {
        start();
        show(($_COOKIE[session_name()] ?? null) === session_id());
    },
];
