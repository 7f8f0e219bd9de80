<?php

declare(strict_types=1);

// start() warns: namespace:
return [
    static function (): void {
        show(session_name('shop'), session_name());
        fill();
    },
    static function (): void {
        session_name('wiki');
        dump();
    },
    static function (): void {
        session_name('shop');
        dump();
    },
];
