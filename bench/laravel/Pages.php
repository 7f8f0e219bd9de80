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
        return [Auth::user()->name, session('count', 0), session()->previousUrl()];
    }

    /** @return array{string, int, ?string} */
    public function write(): array
    {
        session()->increment('count');

        return $this->read();
    }
}
