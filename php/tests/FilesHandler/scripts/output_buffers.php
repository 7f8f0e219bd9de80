<?php

declare(strict_types=1);

return [
    static function (): void {
        ob_start();
        echo 'before;';
        fill();
        echo 'after;';
        show(ob_get_level(), ob_get_clean(), ob_get_level());
    },
    static function (): void {
        echo ob_get_level() > 0 ? 'held;' : '';
        start();
        show(ob_get_level(), ob_get_contents());
    },
];
