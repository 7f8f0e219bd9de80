<?php

declare(strict_types=1);

// For apps without Composer.
spl_autoload_register(static function (string $class): void {
    $file = __DIR__ . '/src/' . strtr(substr($class, strlen('Sessionary\\')), '\\', '/') . '.php';
    if (str_starts_with($class, 'Sessionary\\') && is_file($file)) {
        require $file;
    }
});
