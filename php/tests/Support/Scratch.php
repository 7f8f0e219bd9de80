<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

/** Folders that last as long as the test run. */
final class Scratch
{
    public static function folder(): string
    {
        mkdir($folder = sys_get_temp_dir() . '/sessionary-' . bin2hex(random_bytes(6)));
        register_shutdown_function(static fn () => exec('rm -rf ' . escapeshellarg($folder)));

        return $folder;
    }
}
