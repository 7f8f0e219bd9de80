<?php

declare(strict_types=1);

return [
    static function (): void {
        show(strlen(session_create_id()));
        fill();
        $id = session_id();
        show(strlen(session_create_id('shop-')), session_create_id() === session_create_id(), session_create_id('!'));
        show(session_id() === $id);
    },
];
