<?php

declare(strict_types=1);

return [
    static function (): void {
        show(isset($_SESSION));
        start();
        show($_SESSION, empty($_SESSION), session_start());
        $_SESSION['visits'] = 1;
    },
    static function (): void {
        start();
        show(++$_SESSION['visits']);
    },
    dump(...),
];
