<?php

declare(strict_types=1);

return [
    static function (): void {
        setcookie('before', '1');
        fill();
        setcookie('between', '1');
        session_regenerate_id();
        setcookie('after', '1');
    },
];
