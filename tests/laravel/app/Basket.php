<?php

declare(strict_types=1);

namespace App;

use Illuminate\Support\Carbon;
use Illuminate\Support\Collection;

/** Has what only PHP's own serialization can hold. */
final class Basket
{
    public Basket $itself;
    public array $sizes = [Size::Large, Size::Large];
    protected Collection $items;
    private Carbon $opened;
    private string $digest;

    public function __construct()
    {
        $this->itself = $this;
        // Laravel's cookie driver loses a session that is not UTF-8.
        $this->digest = config('session.driver') === 'cookie' ? "\x00" : "\xff\x00\xfe";
        $this->items = collect(['tea' => 1.0, 7 => 0.1]);
        $this->opened = Carbon::parse('2024-02-29 12:00:00', 'Europe/Paris');
    }
}
