<?php

declare(strict_types=1);

// The routes of both Laravel apps. Nothing in them knows of Sessionary.

use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;

Auth::provider('anybody', fn () => new App\Anybody());

Route::get('/', fn () => view('page', [
    'stack' => 'Laravel',
    'user' => Auth::id(),
    'visits' => session()->increment('visits'),
    'token' => csrf_token(),
]));

Route::post('/login', function (Request $request) {
    // A real app checks a password here.
    Auth::loginUsingId($request->validate(['user' => 'required|string'])['user']);
    $request->session()->regenerate();

    return redirect('/');
});

Route::post('/logout', function (Request $request) {
    Auth::logout();
    $request->session()->invalidate();
    $request->session()->regenerateToken();

    return redirect('/');
});
