<?php

declare(strict_types=1);

namespace Livewire;

/** Livewire's list of components. */
final class Livewire
{
    /** @var array<string, class-string> */
    public static array $components = [];

    public static function component(string $name, string $class): void
    {
        self::$components[$name] = $class;
    }
}
