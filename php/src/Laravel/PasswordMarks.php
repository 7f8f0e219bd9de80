<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\SessionGuard;

/**
 * Translates `password_hash_<guard>`, by which `auth.session` notices a changed password.
 *
 * Each app makes that mark under its own key, and would take another's for a change. So the record
 * has the gateway's, and an app sees its own for as long as both stand for the same password hash.
 *
 * @internal
 */
final class PasswordMarks
{
    private const PREFIX = 'password_hash_';

    /** @var array<string, SessionGuard> Those that have found a user. */
    private array $guards = [];
    /** @var array<string, string> By key, the hash that the record's mark is known to stand for. */
    private array $known = [];

    /** @param array<string, string> $proofs By guard, the SHA-256 of the gateway's mark and the hash. */
    public function __construct(private readonly Store $store, private readonly array $proofs)
    {
    }

    public static function keyOf(string $guard): string
    {
        return self::PREFIX . $guard;
    }

    public function follow(string $name, SessionGuard $guard): void
    {
        $this->guards[$name] = $guard;
    }

    /** Called before the app reads `$key`. */
    public function read(mixed $key): void
    {
        foreach ($this->guardsFor($key) as $guard) {
            if (!isset($this->known[$key])) {
                $this->standsFor($key, (string) $guard->getUser()->getAuthPassword(), $guard);
            }
        }
    }

    /** Takes over a put, if it is one of this app's own mark. */
    public function write(mixed $key, mixed $mark): bool
    {
        foreach ($this->guardsFor($key) as $guard) {
            $hash = (string) $guard->getUser()->getAuthPassword();
            // Every app understands the hash itself.
            if ($mark !== $hash && $mark === Guards::passwordMark($guard, $hash)) {
                if ($this->store->peek($key) === null || ($this->known[$key] ?? null) !== $hash) {
                    $this->mark($key, $hash);
                }
                $this->store->assume($key, $mark);

                return true;
            }
        }

        return false;
    }

    /** Whether the mark under `$key` is that of `$hash`. The gateway is asked once in a session, if at all. */
    public function standsFor(string $key, #[\SensitiveParameter] string $hash, SessionGuard $guard): bool
    {
        [$mark, $name] = [$this->store->peek($key), substr($key, strlen(self::PREFIX))];
        if (!is_string($mark)) {
            return false;
        }
        $own = Guards::passwordMark($guard, $hash);
        if (!hash_equals($hash, $mark)) {
            if (!hash_equals($this->proofs[$name] ?? '', hash('sha256', $mark . $hash))) {
                if (!hash_equals($own, $mark) && !$this->store->ask('passwordMatches', $hash, $name)) {
                    return false;
                }
                $this->mark($key, $hash);
            }
            $this->store->assume($key, $own);
        }
        $this->known[$key] = $hash;

        return true;
    }

    private function mark(string $key, #[\SensitiveParameter] string $hash): void
    {
        $this->store->tell('markPassword', $hash, substr($key, strlen(self::PREFIX)));
        $this->known[$key] = $hash;
    }

    /**
     * The guards whose user a key may be about. Under Sanctum it is named after a guard that only
     * passes on another's user.
     *
     * @return array<SessionGuard>
     */
    private function guardsFor(mixed $key): array
    {
        if (!is_string($key) || !str_starts_with($key, self::PREFIX)) {
            return [];
        }
        $name = substr($key, strlen(self::PREFIX));
        $isOwn = isset($this->guards[$name]) || $this->store->peek(Guards::keyOf($name)) !== null;
        $guards = $isOwn ? array_intersect_key($this->guards, [$name => 1]) : $this->guards;

        return array_filter($guards, static fn (SessionGuard $guard): bool => $guard->getUser() !== null);
    }
}
