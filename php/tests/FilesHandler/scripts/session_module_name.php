<?php

declare(strict_types=1);

// start() differs: `session_module_name()`
// register() differs: `session_module_name()`
return [
    static function (): void {
        start();
        show(session_module_name());
    },
];
