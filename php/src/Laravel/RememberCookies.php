<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\Recaller;
use Illuminate\Auth\SessionGuard;
use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Http\Request;
use Symfony\Component\HttpKernel\Exception\HttpException;

/**
 * Exchanges Laravel's remember cookies for ours. No guard gets to see them, or it would let a revoked
 * device in.
 *
 * @internal
 */
final class RememberCookies
{
    public static function exchangeAll(Store $store, Request $request, bool $isPage): void
    {
        foreach (preg_grep('/^remember_/', $request->cookies->keys()) as $cookie) {
            $name = substr($cookie, strlen('remember_'), -41);
            $guard = Guards::named($name);
            if ($guard?->getRecallerName() !== $cookie) {
                continue;
            }
            $value = $request->cookies->all()[$cookie];
            $request->cookies->remove($cookie);

            // An exchange changes the id, which a signed-in user's other requests could trip over.
            $canWait = $store->peek(Guards::keyOf($name)) !== null && !($isPage && $request->isMethod('GET'));
            if (!$canWait && self::exchange($store, $guard, $name, $value)) {
                app('cookie')->queue(app('cookie')->forget($cookie));
            }
        }
    }

    /** Laravel's cookie is the same on every device, so none of them could be revoked. Clearing it goes ahead. */
    public static function holdBack(SessionGuard $guard): void
    {
        if (app('cookie')->queued($guard->getRecallerName())?->getValue()) {
            app('cookie')->unqueue($guard->getRecallerName());
        }
    }

    /** Returns whether the cookie is spent. */
    private static function exchange(
        Store $store,
        SessionGuard $guard,
        string $name,
        #[\SensitiveParameter] mixed $cookie,
    ): bool {
        [$user, $signedIn] = [self::userOf($guard, $cookie), $store->peek(Guards::keyOf($name))];
        if ($user === null || $signedIn !== null && (string) $signedIn !== (string) $user->getAuthIdentifier()) {
            return true;
        }
        $token = $store->peek('_token');
        try {
            Logins::signIn($store, $guard, $name, $user, true, ['from_laravel_cookie' => true]);
        } catch (HttpException $refusal) {
            $store->assume(Guards::keyOf($name), $signedIn);

            return $refusal->getStatusCode() === 503
                ? throw $refusal
                : $refusal->getPrevious()?->reason === 'remember_token';
        }
        $signedIn === null ? $store->recalls()->expect($name) : $store->put('_token', $token);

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

        return $user && in_array($recaller->hash(), [$hash, Guards::passwordMark($guard, $hash)], true) ? $user : null;
    }
}
