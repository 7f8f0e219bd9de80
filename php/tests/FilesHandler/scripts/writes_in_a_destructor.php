<?php

declare(strict_types=1);

return [
    static function (): void {
        start();
        $GLOBALS['last'] = destructor(static fn () => $_SESSION['on an empty page'] = 1);
    },
    static function (): void {
        dump();
        echo 'page';
        $GLOBALS['last'] = destructor(static fn () => $_SESSION['after a page'] = 1);
    },
    dump(...),
];
