<?php

declare(strict_types=1);

namespace App;

use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;
use Illuminate\Support\ServiceProvider;

final class AppServiceProvider extends ServiceProvider
{
    public function boot(): void
    {
        Auth::provider('anybody', fn () => new Anybody());
        Route::middleware('web')->group(base_path('routes/web.php'));
    }
}
