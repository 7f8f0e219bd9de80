<?php

declare(strict_types=1);

// The framework comes from the include path or a link to it, and any other package from Composer.
set_include_path(__DIR__ . '/../framework' . PATH_SEPARATOR . get_include_path());
require_once 'Illuminate/autoload.php';
if (is_file(__DIR__ . '/../vendor/autoload.php')) {
    require_once __DIR__ . '/../vendor/autoload.php';
}
