<?php

declare(strict_types=1);

// start() differs: after output has begun
return [
    static function (): void {
        fill();
        session_write_close();
        sendHead();
        show(session_start());
    },
];
