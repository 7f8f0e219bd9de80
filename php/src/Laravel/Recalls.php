<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\SessionGuard;
use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Http\Request;
use Symfony\Component\HttpKernel\Exception\HttpException;

/**
 * Finishes the logins that the gateway has made from a remember-me token.
 *
 * The gateway cannot see the users table. So when a guard first looks for such a user, they get the
 * checks that Laravel gives its own remember cookie. The guard is then handed one, and does all that
 * it does for a recall.
 *
 * @internal
 */
final class Recalls
{
    /** How much of the user's `remember_token` outlasts a logout. */
    private const STEM = 16;

    /** @var array<string, mixed> For each guard that has been handed a cookie, the CSRF token at the time. */
    private array $offered = [];
    /** @var array<string, string> For each guard that is signing out, the user's token before that. */
    private array $leaving = [];

    /** @param array<string, string> $unchecked By guard, what its token was tied to, or else ''. */
    public function __construct(
        private readonly Store $store,
        private readonly Request $request,
        private readonly PasswordMarks $marks,
        private array $unchecked,
    ) {
    }

    /** What a device's token is tied to, so that it ends when the app changes `remember_token`. */
    public static function tieOf(Authenticatable $user): string
    {
        return substr(hash('sha256', substr((string) $user->getRememberToken(), 0, self::STEM)), 0, 16);
    }

    /** Notes a recall that this request has made itself. */
    public function expect(string $name): void
    {
        $this->unchecked[$name] = '';
    }

    /** Called before the app reads the login key of the guard `$name`. */
    public function check(string $name): void
    {
        [$tie, $key] = [$this->unchecked[$name] ?? null, Guards::keyOf($name)];
        unset($this->unchecked[$name]);
        if ($tie === null || ($id = $this->store->peek($key)) === null || !($guard = Guards::named($name))) {
            return;
        }
        $user = $guard->getProvider()->retrieveById($id);
        if (config('sessionary.check_recalls', true) && !($user && $this->isGood($name, $guard, $user, $tie))) {
            $this->refuse($name);

            return;
        }
        $this->store->tell('acceptRecall', $name);

        // If another app asked for remember-me, the user may have no token for the guard to go by.
        $token = (string) $user?->getRememberToken();
        if ($token !== '' && $guard->getProvider()->retrieveByToken($id, $token)) {
            $mark = Guards::passwordMark($guard, (string) $user->getAuthPassword());
            $this->request->cookies->set($guard->getRecallerName(), "$id|$token|$mark");
            $this->offered[$name] = $this->store->peek('_token');
            $this->store->assume($key, null);
        }
    }

    /** Whether the guard's `Login` event is for a recall, which the gateway has carried out already. */
    public function finish(string $name, SessionGuard $guard): bool
    {
        [$isOffered, $token] = [array_key_exists($name, $this->offered), $this->offered[$name] ?? null];
        unset($this->offered[$name], $this->unchecked[$name]);
        if ($isOffered && $guard->viaRemember()) {
            $this->store->retractLogin($name);
            $this->store->retractToken($token);
        }

        return $isOffered && $guard->viaRemember();
    }

    /** Called as the guard `$name` removes its user, after which Laravel's `logout` changes their token. */
    public function leave(string $name): void
    {
        if (array_key_exists($name, $this->offered)) {
            unset($this->offered[$name]);
            $this->store->tell('forgetAt', [Guards::keyOf($name)]);
        }
        // The guard's own copy of the user may be out of date.
        $id = ($guard = Guards::named($name))?->getUser()?->getAuthIdentifier();
        if ($id !== null) {
            $this->leaving[$name] = (string) $guard->getProvider()->retrieveById($id)?->getRememberToken();
        }
    }

    /** Puts the start of the earlier token back, so that a logout ends this device's remember-me alone. */
    public function keepOtherDevices(string $name, SessionGuard $guard, Authenticatable $user): void
    {
        [$before, $token] = [$this->leaving[$name] ?? '', (string) $user->getRememberToken()];
        unset($this->leaving[$name]);
        if (strlen($before) >= self::STEM && strlen($token) >= 3 * self::STEM && $token !== $before) {
            $user->setRememberToken($token = substr($before, 0, self::STEM) . substr($token, self::STEM));
            $guard->getProvider()->updateRememberToken($user, $token);
        }
    }

    private function isGood(string $name, SessionGuard $guard, Authenticatable $user, string $tie): bool
    {
        $key = PasswordMarks::keyOf($name);

        return ($tie === '' || hash_equals($tie, self::tieOf($user)))
            && ($this->store->peek($key) === null
                || $this->marks->standsFor($key, (string) $user->getAuthPassword(), $guard));
    }

    /** Ends the device. The request goes on as a guest, with the session's other data. */
    private function refuse(string $name): void
    {
        $keys = [Guards::keyOf($name), PasswordMarks::keyOf($name)];
        array_map(fn (string $key) => $this->store->assume($key, null), $keys);
        try {
            $this->store->ask('forget', $keys);
        } catch (HttpException $failure) {
            // A parallel request has done it.
            if ($failure->getStatusCode() !== 419) {
                throw $failure;
            }
        }
    }
}
