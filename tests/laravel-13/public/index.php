<?php

declare(strict_types=1);

// `artisan down --render` answers from this file, before the framework is loaded.
if (is_file($down = __DIR__ . '/../storage/framework/maintenance.php')) {
    require $down;
}
require __DIR__ . '/../bootstrap/autoload.php';

(require __DIR__ . '/../bootstrap/app.php')->handleRequest(Illuminate\Http\Request::capture());
