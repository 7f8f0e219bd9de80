<?php

declare(strict_types=1);

// Name this file in `auto_prepend_file`, and an app that calls session_start() needs no change.
// A php.ini may serve commands too, and those have no browser.
if (PHP_SAPI !== 'cli') {
    require_once __DIR__ . '/autoload.php';
    Sessionary\Session::register();
}
