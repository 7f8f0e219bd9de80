<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Http\Request;
use Sessionary\Visit;

/**
 * The part of the session that guards have a say in: login keys, password marks and recalls.
 *
 * @internal
 */
trait KeepsLogins
{
    private ?PasswordMarks $passwordMarks = null;
    private ?Recalls $recalls = null;
    /** The one that the session was started in. */
    private ?string $realm = null;

    public function remove($key)
    {
        $value = $this->get($key);
        if ($guard = Guards::nameIn($key)) {
            $this->recalls()?->leave($guard);
        }
        $this->forget([$key]);

        return $value;
    }

    /** @internal */
    public function passwordMarks(): ?PasswordMarks
    {
        return $this->visit === null ? null : $this->passwordMarks;
    }

    /** @internal */
    public function recalls(): ?Recalls
    {
        return $this->visit === null ? null : $this->recalls;
    }

    /**
     * @internal Turns the put and the change of id that a guard has just made into one login.
     * @param array<string, mixed> $options
     */
    public function signIn(string $guard, int|string $user, bool $remember, array $options): void
    {
        if ($this->visit === null) {
            return;
        }
        [$key, $mark] = [Guards::keyOf($guard), PasswordMarks::keyOf($guard)];
        // A put has had its realm checked.
        if (!($isPut = $this->journal?->puts($key))) {
            Realm::assertStill($this->realm);
        }
        // One who is signed in already stays remembered, as in Laravel. Only the id changes.
        if (!$remember && $this->migrates && $this->peek($key) !== null && !$isPut) {
            return;
        }
        $this->retractLogin($guard);
        // If the login is refused, the rest of the request must not see it.
        $this->assume($key, null);
        // The token keeps the password's mark. The session has none until `auth.session` adds it.
        $login = Visit::op('login', $user, $remember, ['guard' => $guard] + $options);
        $this->send([$login, Visit::op('forgetAt', [$mark])], false);
        $this->assume($mark, null);
        $this->attributes = array_replace($this->attributes, [$key => $user, '_token' => $this->visit->token]);
    }

    /** @internal Takes back a guard's put of its user, and its change of id. */
    public function retractLogin(string $guard): void
    {
        $this->journal?->retract(Guards::keyOf($guard));
        $this->migrates = false;
    }

    /** @internal Takes back a change of the CSRF token. */
    public function retractToken(mixed $before): void
    {
        $this->journal?->retract('_token');
        $this->assume('_token', $before);
    }

    /** @internal Ends the user's other devices. As in Laravel, this one's open forms stay good. */
    public function passwordChanged(#[\SensitiveParameter] string $hash, string $guard): void
    {
        $token = Visit::op('put', '_token', $this->peek('_token'));
        $this->send([Visit::op('passwordChanged', $hash, $guard), $token], false);
    }

    /** @internal Reads a top-level key, and sets nothing in motion. */
    public function peek(string $key): mixed
    {
        return $this->attributes[$key] ?? null;
    }

    /** @internal Sets a value that is not stored, or with null hides one. */
    public function assume(string $key, mixed $value): void
    {
        $this->attributes[$key] = $value;
        if ($value === null) {
            unset($this->attributes[$key]);
        }
    }

    /** @internal Carries out one of the gateway's operations now. */
    public function ask(string $op, #[\SensitiveParameter] mixed ...$args): mixed
    {
        return $this->perform($op, ...$args);
    }

    /** @internal Sends one along with the next call. */
    public function tell(string $op, #[\SensitiveParameter] mixed ...$args): void
    {
        $this->journal?->add($op, ...$args);
    }

    private function startLogins(Visit $visit, Request $request): void
    {
        $this->passwordMarks = new PasswordMarks($this, $visit->passwordProofs);
        $this->recalls = new Recalls($this, $request, $this->passwordMarks, $visit->recalled);
        // A subclass of the guard has signed this user in before the package was installed.
        foreach (preg_grep('/^login_/', array_keys($this->attributes)) as $key) {
            if ($key !== ($shared = Guards::share($key))) {
                $this->put($shared, $this->peek($shared) ?? $this->peek($key));
                $this->assume($key, null);
                $this->tell('forgetAt', [$key]);
            }
        }
        RememberCookies::exchangeAll($this, $request, $visit->isPage);
    }

    /** Returns the key to write. A user of another realm must not get as far as the journal. */
    private function beforeWriting(mixed $key): mixed
    {
        $guard = Guards::nameIn($key);
        if ($guard !== null && $this->visit !== null) {
            Realm::assertStill($this->realm);
        }

        return $guard === null ? $key : Guards::keyOf($guard);
    }

    /** Readies what is under `$key`, and returns the key to read. */
    private function beforeReading(mixed $key): mixed
    {
        $guard = Guards::nameIn($key);
        if ($guard === null) {
            $this->passwordMarks()?->read($key);

            return $key;
        }
        if ($this->visit !== null && $this->peek(Guards::keyOf($guard)) !== null) {
            Realm::assertStill($this->realm);
            $this->recalls?->check($guard);
        }

        return Guards::keyOf($guard);
    }
}
