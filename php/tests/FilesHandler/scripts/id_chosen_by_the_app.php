<?php

declare(strict_types=1);

// start() throws: session_regenerate_id()
// register() throws: session_regenerate_id()
return [
    static function (): void {
        session_id(md5('ada'));
        fill();
    },
];
