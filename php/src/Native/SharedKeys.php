<?php

declare(strict_types=1);

namespace Sessionary\Native;

use LogicException;
use Sessionary\Visit;

/**
 * `$_SESSION` as keys that every app can read: the shared session's own, or those under a namespace.
 * The id and the cookie are the shared session's.
 *
 * @internal
 */
final class SharedKeys implements Scope
{
    /** These mean something in the shared session, so an app's keys of these names are kept aside. */
    private const RESERVED = ['_token' => 1, '_flash' => 1, '_previous' => 1, '_sessionary' => 1, self::KEY => 1];
    private const ASIDE = 'keys';

    private Snapshot $saved;
    /** @var array<string, true> The ids that PHP was given, of which it may still hold any. */
    private array $ids = [];
    /** The shared CSRF token, if `$_SESSION` shows it. */
    private ?string $token = null;

    public function __construct(private readonly Exchange $exchange, private readonly ?string $namespace)
    {
        $this->saved = new Snapshot([]);
    }

    public function open(#[\SensitiveParameter] string $id): void
    {
        if (Settings::isOn('use_cookies') || Settings::isOn('use_trans_sid') && !Settings::isOn('use_only_cookies')) {
            throw new LogicException(
                'After Session::start(), session.use_cookies and session.use_trans_sid must stay off. '
                . "For PHP's own cookie, use Session::register()."
            );
        }
        if ($id !== '' && !$this->has($id) && !isset($this->ids[$id])) {
            throw new LogicException(
                'session_id() cannot choose the id of a shared session. For a new id, use session_regenerate_id(). '
                . "To end another browser's session, use revokeDevice() or revokeOtherDevices()."
            );
        }
    }

    public function has(#[\SensitiveParameter] string $id): bool
    {
        return $id === $this->exchange->visit()->id;
    }

    public function firstId(): string
    {
        $id = $this->exchange->visit()->id;
        $this->ids[$id] = true;

        return $id;
    }

    public function spareId(): string
    {
        return session_create_id();
    }

    public function read(#[\SensitiveParameter] string $id): array
    {
        $all = $this->exchange->data();
        $data = $this->namespace === null
            ? array_diff_key($all, self::RESERVED) + ($all[self::KEY][self::ASIDE] ?? [])
            : $all[$this->namespace] ?? [];
        if (!is_array($data)) {
            throw new LogicException("Another app keeps a value under '$this->namespace'. Use another namespace.");
        }
        $this->saved = new Snapshot($data);
        $isSignedIn = array_filter(array_keys($all), self::isLoginKey(...)) !== [];

        return $isSignedIn ? $this->withToken($data, $all['_token'] ?? null) : $data;
    }

    /**
     * Shows the shared CSRF token as `_token`, unless the app has one of its own.
     *
     * @param array<mixed> $data
     * @return array<mixed>
     */
    public function withToken(array $data, ?string $token): array
    {
        if ($this->namespace === null && $token !== null && ($data['_token'] ?? $this->token) === $this->token) {
            $data['_token'] = $this->token = $token;
        }

        return $data;
    }

    public function changes(array $data): array
    {
        if ($this->token !== null && ($data['_token'] ?? null) === $this->token) {
            unset($data['_token']);
        }
        [$before, $this->saved] = [$this->saved, new Snapshot($data)];
        $changes = $before->changesTo($this->saved, $data);
        if ($changes !== []) {
            $this->warnOfLosses($changes, $data);
        }
        $ops = [];
        foreach ([...$changes, ...Links::companions($changes, $data)] as $op) {
            $key = $op['args'][0][0];
            $op['args'][0] = [...$this->placeOf($key), ...$op['args'][0]];
            $ops[] = $op;
            // `$_SESSION = []` signs out, and no form of the user's may outlast that.
            if ($this->namespace === null && !isset($data[$key]) && self::isLoginKey($key)) {
                $ops[] = Visit::op('regenerateToken');
            }
        }

        return $ops;
    }

    public function regenerate(array $data, bool $deletesOld): string
    {
        $this->exchange->save([...$this->changes($data), Visit::op('migrate')]);

        return $this->firstId();
    }

    public function destroy(): void
    {
        if ($this->namespace === null) {
            $this->exchange->save([Visit::op('invalidate')]);
        } elseif ($this->exchange->visit()->isStored) {
            // Under a new id, a slow request cannot bring the keys back.
            $newId = headers_sent() ? [] : [Visit::op('migrate')];
            $this->exchange->save([Visit::op('forgetAt', [$this->namespace]), ...$newId]);
        }
        $this->startOver();
    }

    public function startOver(): void
    {
        $this->saved = new Snapshot([]);
    }

    /**
     * @param list<array{op: string, args: list<mixed>}> $changes
     * @param array<mixed> $data
     */
    private function warnOfLosses(array $changes, array $data): void
    {
        if (Links::hasReferences($data)) {
            Output::log('reference', 'keys of $_SESSION that are joined by & may be stored as copies; use an object');
        }
        if ($this->exchange->visit()->isJson && Links::hasObjects($changes)) {
            Output::log('object', 'a JSON record keeps an object as an array; use SESSION_SERIALIZATION=php');
        }
    }

    /** An app's own `login_time` is none. */
    private static function isLoginKey(int|string $key): bool
    {
        return preg_match('/^login_.+_[0-9a-f]{40}$/D', (string) $key) === 1;
    }

    /** @return list<string> What leads to a key of `$_SESSION`. */
    private function placeOf(int|string $key): array
    {
        return match (true) {
            $this->namespace !== null => [$this->namespace],
            isset(self::RESERVED[$key]) => [self::KEY, self::ASIDE],
            default => [],
        };
    }
}
