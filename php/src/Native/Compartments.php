<?php

declare(strict_types=1);

namespace Sessionary\Native;

use LogicException;
use Sessionary\Visit;

/**
 * `$_SESSION` as a compartment of the shared session, for an app that knows nothing of Sessionary.
 *
 * PHP makes the ids and sends its own cookie, by the app's settings, and each id has a compartment
 * where the files handler has a file. So apps meet exactly when they would have met there, and a
 * logout of the shared session ends them all. A compartment, under its id's digest, holds:
 *
 * - `until`: when it expires, by `session.gc_maxlifetime`;
 * - `ended`: that it was destroyed, and not started since;
 * - `life`: how often it was destroyed;
 * - `data`: the keys, under that number, so that a slow request's writes miss the id's next life;
 * - `from`: the compartment that `session_regenerate_id()` left behind for this one.
 *
 * @internal
 */
final class Compartments implements Scope
{
    private const PATH = [self::KEY, 'sessions'];

    /** How many seconds `until` may lag, so that most requests that only read store nothing. */
    private const LAG = 60;

    /** @var array<string, array<string, mixed>> */
    private array $found = [];
    /** @var list<string> The ids that this request has made or used. */
    private array $ids = [];
    private string $key = '';
    private int $life = 0;
    private Snapshot $saved;
    /** Whether the store has the open compartment. */
    private bool $isStored = false;

    public function __construct(private readonly Exchange $exchange)
    {
        $this->saved = new Snapshot([]);
    }

    public function open(#[\SensitiveParameter] string $id): void
    {
        $this->found = $this->exchange->data()[self::PATH[0]][self::PATH[1]] ?? [];
        // `session_create_id()` puts its prefix before what it got from us.
        $isOurs = array_filter($this->ids, static fn (string $own): bool => str_ends_with($id, $own)) !== [];
        if ($id !== '' && !$isOurs && !in_array($id, $_COOKIE, true) && !isset($this->found[self::key($id)])) {
            throw new LogicException(
                "Only the sessions in this browser's cookies can be opened. For a new id, use session_regenerate_id(). "
                . "To end another browser's session, use revokeDevice() or revokeOtherDevices()."
            );
        }
    }

    public function has(#[\SensitiveParameter] string $id): bool
    {
        $visit = $this->exchange->visit();

        // While the shared session is out of sight, a new cookie would replace a good one.
        return self::isLive($this->found[self::key($id)] ?? []) || $visit->isThrowaway || $visit->sync !== null;
    }

    public function firstId(): string
    {
        return $this->spareId();
    }

    public function spareId(): string
    {
        return $this->ids[] = session_create_id();
    }

    public function read(#[\SensitiveParameter] string $id): ?array
    {
        if (preg_match('/^[a-zA-Z0-9,-]{1,256}$/D', $id) !== 1) {
            return null;
        }
        [$this->ids[], $this->key] = [$id, self::key($id)];
        $ops = [];
        foreach (array_filter($this->found, self::hasExpired(...)) as $key => $expired) {
            $ops[] = Visit::op('forgetAt', [...self::PATH, $key]);
            unset($this->found[$key]);
        }
        $own = $this->found[$this->key] ?? [];
        [$this->life, $this->isStored] = [$own['life'] ?? 0, self::isLive($own)];
        $lag = min(self::LAG, intdiv((int) ini_get('session.gc_maxlifetime'), 10));
        if (!$this->isStored || abs(self::until() - $own['until']) > $lag) {
            array_push($ops, ...$this->keepAlive());
        }
        // The app may take PHP's one header callback for itself, so whatever cookie is due goes now.
        $this->exchange->answer($this->exchange->visit()->isThrowaway ? [] : $ops);

        $packed = $own['data'][$this->life] ?? [];
        $this->saved = new Snapshot($packed);

        return Packing::unpack($packed);
    }

    public function changes(array $data): array
    {
        // PHP warns that it skips them.
        if (ini_get('session.serialize_handler') !== 'php_serialize') {
            $data = array_filter($data, is_string(...), ARRAY_FILTER_USE_KEY);
        }
        $packed = Packing::pack($data);
        [$before, $this->saved] = [$this->saved, new Snapshot($packed)];
        $ops = $before->changesTo($this->saved, $packed, $this->path('data', $this->life));

        return $ops === [] || $this->isStored ? $ops : [...$this->keepAlive(), ...$ops];
    }

    public function regenerate(array $data, bool $deletesOld): string
    {
        // An app that changes its id on every page would otherwise fill the session with copies.
        $older = $this->found[$this->key]['from'] ?? null;
        $ops = $older === null ? [] : [Visit::op('forgetAt', [...self::PATH, $older])];
        if ($deletesOld) {
            $ops[] = $this->end();
        }
        [$old, $id] = [$this->key, $this->spareId()];
        [$this->key, $this->life, $this->saved] = [self::key($id), 0, new Snapshot([])];
        $this->found[$this->key] = ['until' => self::until(), 'from' => $old];
        $ops[] = Visit::op('putAt', $this->path(), $this->found[$this->key]);
        $this->isStored = true;
        $this->exchange->save([...$ops, ...$this->changes($data)]);

        return $id;
    }

    public function destroy(): void
    {
        if ($this->isStored) {
            $this->exchange->save([$this->end()]);
        }
        $this->startOver();
    }

    public function startOver(): void
    {
        [$this->saved, $this->isStored] = [new Snapshot([]), false];
    }

    /** @return list<array{op: string, args: list<mixed>}> */
    private function keepAlive(): array
    {
        $ops = [Visit::op('putAt', $this->path('until'), self::until())];
        if (!$this->isStored) {
            // Key by key, since a parallel request may be starting it too.
            $ops[] = Visit::op('putAt', $this->path('life'), $this->life);
            $ops[] = Visit::op('forgetAt', $this->path('ended'));
        }
        $this->isStored = true;

        return $ops;
    }

    /** @return array{op: string, args: list<mixed>} */
    private function end(): array
    {
        return Visit::op('putAt', $this->path(), ['until' => self::until(), 'ended' => true, 'life' => ++$this->life]);
    }

    /** @return list<int|string> */
    private function path(int|string ...$keys): array
    {
        return [...self::PATH, $this->key, ...$keys];
    }

    /** Whoever reads the shared session must not learn the ids. */
    private static function key(#[\SensitiveParameter] string $id): string
    {
        return substr(hash('sha256', $id), 0, 32);
    }

    private static function until(): int
    {
        return time() + min((int) ini_get('session.gc_maxlifetime'), PHP_INT_MAX - time());
    }

    /** @param array<string, mixed> $compartment */
    private static function hasExpired(array $compartment): bool
    {
        return ($compartment['until'] ?? 0) < time();
    }

    /** @param array<string, mixed> $compartment */
    private static function isLive(array $compartment): bool
    {
        return !self::hasExpired($compartment) && !isset($compartment['ended']);
    }
}
