<?php

declare(strict_types=1);

return [
    static function (): void {
        fill();
        show(session_commit());
        unset($_SESSION['user']);
    },
    dump(...),
];
