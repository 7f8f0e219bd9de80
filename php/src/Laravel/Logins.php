<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\Events\Authenticated;
use Illuminate\Auth\Events\Login;
use Illuminate\Auth\Events\OtherDeviceLogout;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Auth\Recaller;
use Illuminate\Auth\SessionGuard;
use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Http\Request;
use Sessionary\Gateway;
use Symfony\Component\HttpKernel\Exception\HttpException;

/**
 * Tells the gateway what Laravel's guards do. A logout needs nothing here: the gateway ends the id
 * and the device when a login key is forgotten.
 *
 * @internal
 */
final class Logins
{
    public static function login(Login $event): void
    {
        if ($guard = self::guard($event->guard)) {
            // Laravel's remember cookie is the same on every device, so none of them could be revoked.
            app('cookie')->unqueue($guard->getRecallerName());
            self::signIn($guard, $event->guard, $event->user, (bool) $event->remember, false);
        }
    }

    public static function otherDeviceLogout(OtherDeviceLogout $event): void
    {
        if ($guard = self::guard($event->guard)) {
            app('cookie')->unqueue($guard->getRecallerName());
            $guard->getSession()->passwordChanged((string) $event->user->getAuthPassword(), $event->guard);
        }
    }

    /** A reset ends Laravel's remember cookies by changing the user's token, which ours do not hold. */
    public static function passwordReset(PasswordReset $event): void
    {
        $id = $event->user->getAuthIdentifier();
        foreach (array_keys(config('auth.guards')) as $name) {
            $guard = self::guard($name);
            // User 1 of another provider is somebody else.
            if (!$guard?->getProvider()->retrieveById($id) instanceof $event->user) {
                continue;
            }
            if ((string) $guard->getSession()->get($guard->getName()) === (string) $id) {
                $guard->getSession()->passwordChanged((string) $event->user->getAuthPassword(), $name);
            } else {
                Browser::attempt(static fn () => app(Gateway::class)->revokeAllDevices((string) $id, $name));
            }
        }
    }

    /** From 12.45, Laravel keeps a digest of the password hash, which an older app takes for a changed password. */
    public static function authenticated(Authenticated $event): void
    {
        [$store, $key] = [Store::current(), "password_hash_$event->guard"];
        $mark = $store?->get($key);
        if (is_string($mark) && !method_exists(SessionGuard::class, 'hashPasswordForCookie')) {
            $hash = (string) $event->user->getAuthPassword();
            if (hash_equals(self::digest($hash), $mark)) {
                $store->assume($key, $hash);
            }
        }
    }

    /** Exchanges Laravel's remember cookies for ours. No guard gets to see them, or it would let a revoked device in. */
    public static function exchangeRememberCookies(Store $store, Request $request, bool $isPage): void
    {
        foreach (preg_grep('/^remember_/', $request->cookies->keys()) as $cookie) {
            $name = substr($cookie, strlen('remember_'), -41);
            $guard = self::guard($name);
            if ($guard?->getRecallerName() !== $cookie) {
                continue;
            }
            $value = $request->cookies->all()[$cookie];
            $request->cookies->remove($cookie);

            // An exchange changes the id, which a signed-in user's other requests could trip over.
            $canWait = $store->has($guard->getName()) && !($isPage && $request->isMethod('GET'));
            if (!$canWait && self::exchange($store, $guard, $name, $value)) {
                app('cookie')->queue(app('cookie')->forget($cookie));
            }
        }
    }

    /** Returns whether the cookie is spent. */
    private static function exchange(
        Store $store,
        SessionGuard $guard,
        string $name,
        #[\SensitiveParameter] mixed $cookie,
    ): bool {
        [$user, $signedIn] = [self::userOf($guard, $cookie), $store->get($guard->getName())];
        if ($user === null || $signedIn !== null && (string) $signedIn !== (string) $user->getAuthIdentifier()) {
            return true;
        }
        $token = $store->get('_token');
        try {
            self::signIn($guard, $name, $user, true, true);
        } catch (HttpException $refusal) {
            if ($signedIn !== null) {
                $store->assume($guard->getName(), $signedIn);
            }

            return $refusal->getStatusCode() === 503
                ? throw $refusal
                : $refusal->getPrevious()?->reason === 'remember_token';
        }
        if ($signedIn !== null) {
            $store->put('_token', $token);
        }

        return true;
    }

    /** The user whose remember cookie this is, unless their token or their password has changed. */
    private static function userOf(SessionGuard $guard, #[\SensitiveParameter] mixed $cookie): ?Authenticatable
    {
        if (!is_string($cookie) || !($recaller = new Recaller($cookie))->valid()) {
            return null;
        }
        $user = $guard->getProvider()->retrieveByToken($recaller->id(), $recaller->token());
        $hash = (string) $user?->getAuthPassword();

        return $user && in_array($recaller->hash(), [$hash, self::digest($hash)], true) ? $user : null;
    }

    private static function signIn(
        SessionGuard $guard,
        string $name,
        Authenticatable $user,
        bool $remember,
        bool $fromCookie,
    ): void {
        $id = $user->getAuthIdentifier();
        $guard->getSession()->signIn($guard->getName(), is_int($id) ? $id : (string) $id, $remember, [
            'guard' => $name,
            // With it, `AuthenticateSession` can end a remembered device when the password changes.
            'password_hash' => $remember ? ($user->getAuthPassword() ?: null) : null,
            'from_laravel_cookie' => $fromCookie,
        ]);
    }

    /** The guard of that name, if it is Laravel's own session guard. A subclass keeps its user under another key. */
    private static function guard(string $name): ?SessionGuard
    {
        $guard = config("auth.guards.$name.driver") === 'session' ? auth()->guard($name) : null;

        return $guard && $guard::class === SessionGuard::class && $guard->getSession() instanceof Store ? $guard : null;
    }

    private static function digest(string $hash): string
    {
        return hash_hmac('sha256', $hash, (string) config('app.key'));
    }
}
