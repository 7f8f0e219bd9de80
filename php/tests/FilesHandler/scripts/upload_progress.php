<?php

declare(strict_types=1);

// start() warns: progress events
// register() warns: progress events
return [
    static function (): void {
        $_POST[ini_get('session.upload_progress.name')] = 'file';
        fill();
        show(ini_get('session.upload_progress.enabled') ? 'tracked' : 'does not arise here');
    },
];
