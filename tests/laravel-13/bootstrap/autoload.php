<?php

declare(strict_types=1);

// The framework comes from the include path, and whatever else is installed from Composer.
require_once 'Illuminate/autoload.php';
if (is_file(__DIR__ . '/../vendor/autoload.php')) {
    require_once __DIR__ . '/../vendor/autoload.php';
}
