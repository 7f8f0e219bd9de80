<?php

declare(strict_types=1);

use App\Basket;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;

Route::get('/state', fn (Request $request) => [
    'user' => Auth::id(),
    'token' => csrf_token(),
    'value' => session($request->input('key', 'value')),
]);

Route::post('/put', fn (Request $request) => session([$request->input('key') => $request->input('value')]));
Route::post('/push', fn (Request $request) => session()->push($request->input('key'), $request->input('value')));
Route::post('/flash', fn (Request $request) => session()->flash($request->input('key'), $request->input('value')));

Route::post('/login', function (Request $request): void {
    Auth::loginUsingId($request->input('user'), $request->boolean('remember'));
    session()->regenerate();
});

Route::post('/logout', function (): void {
    Auth::logout();
    session()->invalidate();
    session()->regenerateToken();
});

Route::get('/form', fn () => view('form'));
Route::post('/form', fn (Request $request) => $request->validate(
    ['email' => 'ends_with:.test'],
    ['email.ends_with' => 'That is no address.'],
));

Route::post('/basket', function (): void {
    $basket = new Basket();
    session(['basket' => $basket, 'same_basket' => $basket]);
});
Route::get('/basket', fn () => [
    'intact' => serialize(session('basket')) === serialize(new Basket()),
    'shared' => session('basket') === session('same_basket'),
]);

// Makes the file `<gate>.reached` in the app's folder, waits for `<gate>.open`, and then counts.
$slow = function (Request $request): int {
    $gate = base_path(basename($request->input('gate')));
    touch("$gate.reached");
    retry(6000, fn () => throw_unless(file_exists("$gate.open")), 10);

    return session()->increment('count');
};
Route::get('/slow', $slow);
Route::get('/block', $slow)->block(60, 60);
Route::get('/block-briefly', fn () => session()->increment('count'))->block(60, 1);
