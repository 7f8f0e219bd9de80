<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\Events\Authenticated;
use Illuminate\Auth\Events\Login;
use Illuminate\Auth\Events\Logout;
use Illuminate\Auth\Events\OtherDeviceLogout;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Auth\SessionGuard;
use Illuminate\Contracts\Auth\Authenticatable;
use ReflectionClass;
use Sessionary\Gateway;

/**
 * Tells the gateway what Laravel's guards do. It ends the id and the device by itself when a login
 * key is forgotten.
 *
 * @internal
 */
final class Logins
{
    public static function authenticated(Authenticated $event): void
    {
        if ($guard = Guards::named($event->guard)) {
            $guard->getSession()->passwordMarks()?->follow($event->guard, $guard);
        }
    }

    public static function login(Login $event): void
    {
        if (!($guard = Guards::named($event->guard))) {
            return;
        }
        RememberCookies::holdBack($guard);
        $store = $guard->getSession();
        $store->passwordMarks()?->follow($event->guard, $guard);
        if (!$store->recalls()?->finish($event->guard, $guard)) {
            self::signIn($store, $guard, $event->guard, $event->user, (bool) $event->remember);
        }
    }

    public static function logout(Logout $event): void
    {
        if ($event->user && ($guard = Guards::named($event->guard))) {
            $guard->getSession()->recalls()?->keepOtherDevices($event->guard, $guard, $event->user);
        }
    }

    public static function otherDeviceLogout(OtherDeviceLogout $event): void
    {
        if ($guard = Guards::named($event->guard)) {
            RememberCookies::holdBack($guard);
            $guard->getSession()->passwordChanged((string) $event->user->getAuthPassword(), $event->guard);
        }
    }

    /** Ends the user's devices at once, and not only where `auth.session` notices. */
    public static function passwordReset(PasswordReset $event): void
    {
        $id = $event->user->getAuthIdentifier();
        foreach (array_keys(config('auth.guards')) as $name) {
            $guard = Guards::named($name);
            // User 1 of another provider is somebody else.
            if (!$guard?->getProvider()->retrieveById($id) instanceof $event->user) {
                continue;
            }
            if ((string) $guard->getSession()->peek(Guards::keyOf($name)) === (string) $id) {
                $guard->getSession()->passwordChanged((string) $event->user->getAuthPassword(), $name);
            } else {
                Browser::attempt(static fn () => app(Gateway::class)->revokeAllDevices((string) $id, $name));
            }
        }
    }

    /** @param array<string, mixed> $options */
    public static function signIn(
        Store $store,
        SessionGuard $guard,
        string $name,
        Authenticatable $user,
        bool $remember,
        array $options = [],
    ): void {
        $id = $user->getAuthIdentifier();
        $store->signIn($name, is_int($id) ? $id : (string) $id, $remember, $options + (!$remember ? [] : [
            'password_hash' => $user->getAuthPassword() ?: null,
            'tied_to' => Recalls::tieOf($user),
            'remember_for' => self::rememberFor($guard),
        ]));
    }

    /** In seconds, if the app has given the guard a span of its own. Otherwise the gateway's setting holds. */
    private static function rememberFor(SessionGuard $guard): ?int
    {
        $minutes = (fn () => $this->getRememberDuration())->call($guard);
        $default = (new ReflectionClass(SessionGuard::class))->getDefaultProperties()['rememberDuration'];

        return $minutes === $default ? null : max(1, (int) ($minutes * 60));
    }
}
