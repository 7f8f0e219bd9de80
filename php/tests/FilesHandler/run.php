<?php

declare(strict_types=1);

// Runs /WAY/SCRIPT/STEP. A script returns its steps, and a browser asks for each numbered one in turn.

require __DIR__ . '/../../autoload.php';
require __DIR__ . '/helpers.php';

ini_set('error_log', TRACE);

set_error_handler(static function (int $level, string $message): bool {
    // What follows these names the handler, or a line of ours.
    show('warning', preg_split('/: (files|user) | \((started|sent) from/', $message)[0]);

    return true;
});
set_exception_handler(static fn (Throwable $thrown) => show($thrown::class, $thrown->getMessage()));

$steps = require __DIR__ . '/scripts/' . SCRIPT . '.php';
if (!isset($steps[STEP])) {
    http_response_code(410);
    exit;
}
if (WAY === 'register') {
    require __DIR__ . '/../../prepend.php';
}
$steps[STEP]();
