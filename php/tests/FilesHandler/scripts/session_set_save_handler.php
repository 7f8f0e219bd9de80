<?php

declare(strict_types=1);

// register() warns: another save handler
// start() differs: `session_set_save_handler()`
return [
    static function (): void {
        $yes = static fn (): bool => true;
        show(session_set_save_handler($yes, $yes, static fn (): string => 'from|s:3:"app";', $yes, $yes, $yes));
        dump();
    },
];
