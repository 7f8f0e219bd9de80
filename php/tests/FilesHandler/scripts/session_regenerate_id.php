<?php

declare(strict_types=1);

return [
    static function (): void {
        show(session_regenerate_id());
        fill();
    },
    static function (): void {
        start();
        [$id, $_SESSION['before']] = [session_id(), 1];
        show(session_regenerate_id(), session_id() === $id, $_SESSION);
        $_SESSION['id'] = session_id();
    },
    static function (): void {
        start();
        show($_SESSION['id'] === session_id());
        unset($_SESSION['id']);
        show(session_regenerate_id(true), session_regenerate_id(true), $_SESSION);
        sendHead();
        show(session_regenerate_id());
        $_SESSION['after'] = 1;
    },
    dump(...),
];
