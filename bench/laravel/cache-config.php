<?php

// Does what `artisan config:cache` does, in the app that is the working directory.

declare(strict_types=1);

$app = require 'bootstrap/app.php';
$app->make(Illuminate\Contracts\Http\Kernel::class)->bootstrap();
file_put_contents($app->getCachedConfigPath(), '<?php return ' . var_export($app['config']->all(), true) . ';');
