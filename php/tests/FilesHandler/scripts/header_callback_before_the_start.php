<?php

declare(strict_types=1);

// start() differs: `header_register_callback()`
return [
    static function (): void {
        header_register_callback(static fn () => header('Location: /from-the-callback'));
        fill();
        sendHead();
    },
    dump(...),
];
