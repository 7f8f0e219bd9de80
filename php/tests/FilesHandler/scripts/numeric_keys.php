<?php

declare(strict_types=1);

// start() differs: a number as a key
return [
    static function (): void {
        fill();
        $_SESSION[7] = 'skipped';
    },
    dump(...),
];
