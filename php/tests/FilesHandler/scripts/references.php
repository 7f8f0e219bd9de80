<?php

declare(strict_types=1);

// start() warns: use an object
return [
    static function (): void {
        start();
        $_SESSION['count'] = 1;
        $_SESSION['alias'] = &$_SESSION['count'];
    },
    static function (): void {
        start();
        $_SESSION['alias']++;
    },
    dump(...),
];
