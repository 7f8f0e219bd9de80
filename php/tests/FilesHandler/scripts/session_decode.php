<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        show(session_decode('cart|a:1:{i:0;s:3:"tea";}'), $_SESSION);
    },
    static function (): void {
        dump();
        show(session_decode('cart|broken'), session_status());
    },
    dump(...),
];
