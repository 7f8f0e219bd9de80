<?php

declare(strict_types=1);

use App\Http\Pages;
use App\Models\User;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;

Route::get('/login', function (): string {
    Auth::login(User::create(['name' => 'alice', 'email' => uniqid() . '@example.com', 'password' => 'secret']));
    foreach (range(1, 8) as $number) {
        session(["f$number" => '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOP']);
    }

    return 'ok';
})->name('login');

foreach (['products', 'orders', 'articles'] as $section) {
    Route::middleware('auth')->name("$section.")->group(static function () use ($section): void {
        Route::get("/read/$section/{id}", [Pages::class, 'read'])->name('read');
        Route::get("/write/$section/{id}", [Pages::class, 'write'])->name('write');
    });
}

Route::get('/caches', static fn () => [
    'opcache' => opcache_is_script_cached(app()->getCachedRoutesPath()) && !opcache_get_status(false)['cache_full'],
    'configuration' => app()->configurationIsCached(),
    'routes' => app()->routesAreCached(),
    'events' => app()->eventsAreCached(),
    'one autoloader' => count(spl_autoload_functions()) <= 2,
]);
