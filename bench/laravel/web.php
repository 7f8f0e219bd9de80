<?php

// The routes of bench_server that the Laravel suite needs.

declare(strict_types=1);

use Illuminate\Support\Facades\Route;

Route::get('/login', function (): string {
    session(['user' => 'alice', 'count' => 0]);
    foreach (range(1, 8) as $number) {
        session(["f$number" => '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOP']);
    }

    return 'ok';
});
Route::get('/read', fn () => session('user', 'guest'));
Route::get('/who', fn () => session('user', 'guest'));
Route::get('/incr', fn () => session()->increment('count'));
