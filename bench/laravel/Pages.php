<?php

declare(strict_types=1);

namespace App\Http;

use Illuminate\Support\Facades\Auth;

/** Each page says who it is for, its count and the page before it, so that the benchmark can check every answer. */
final class Pages
{
    /** @return array{string, int, ?string} */
    public function read(): array
    {
        // Nearly every real page has a date, and so pays for loading Carbon even where no cookie needs it.
        now()->toDateString();

        return [Auth::user()->name, session('count', 0), session()->previousUrl()];
    }

    /** @return array{string, int, ?string} */
    public function write(): array
    {
        session()->increment('count');

        return $this->read();
    }
}
