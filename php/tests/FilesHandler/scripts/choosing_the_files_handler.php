<?php

declare(strict_types=1);

// register() warns: another save handler
return [
    static function (): void {
        session_module_name('files');
        fill();
    },
    static function (): void {
        session_module_name('files');
        dump();
    },
];
