<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\SessionGuard;
use InvalidArgumentException;

/**
 * The app's session guards, and the keys under which they keep their users.
 *
 * @internal
 */
final class Guards
{
    /** The guard of that name, if it keeps its user in our session. */
    public static function named(string $name): ?SessionGuard
    {
        try {
            $guard = config()->has("auth.guards.$name") ? auth()->guard($name) : null;
        } catch (InvalidArgumentException) {
            // Its driver is one that this process has not registered, so nobody can have used it.
            return null;
        }

        return $guard instanceof SessionGuard && $guard->getSession() instanceof Store ? $guard : null;
    }

    /** The name of the guard whose user is under `$key`, if that is a login key. */
    public static function nameIn(mixed $key): ?string
    {
        $mayBe = is_string($key) && str_starts_with($key, 'login_');

        return $mayBe && preg_match('/^login_([\w-]+)_[0-9a-f]{40}$/D', $key, $parts) ? $parts[1] : null;
    }

    /** The key that all apps share. Laravel's has the guard's class in it, so a subclass would have its own. */
    public static function keyOf(string $name): string
    {
        return "login_{$name}_" . sha1(SessionGuard::class);
    }

    /** `$key`, or the shared one if it is a login key. */
    public static function share(mixed $key): mixed
    {
        $name = self::nameIn($key);

        return $name === null ? $key : self::keyOf($name);
    }

    /** What the guard has in place of a password hash. From 12.45 that is an HMAC under the app's key. */
    public static function passwordMark(SessionGuard $guard, #[\SensitiveParameter] string $hash): string
    {
        return method_exists($guard, 'hashPasswordForCookie') ? $guard->hashPasswordForCookie($hash) : $hash;
    }
}
