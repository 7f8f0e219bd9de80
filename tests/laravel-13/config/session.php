<?php

declare(strict_types=1);

use Illuminate\Support\Str;

// Where a new app differs from the framework's defaults.
return [
    'cookie' => env('SESSION_COOKIE', Str::slug((string) env('APP_NAME', 'laravel')) . '-session'),
    'serialization' => 'json',
];
