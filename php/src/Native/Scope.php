<?php

declare(strict_types=1);

namespace Sessionary\Native;

use LogicException;

/**
 * The part of the shared session that `$_SESSION` stands for, and what PHP's ids mean for it.
 *
 * @internal
 */
interface Scope
{
    /** The key of the shared session under which the package keeps what is not for other apps. */
    public const KEY = '_php';

    /**
     * @param string $id What `session_id()` is, which is empty if PHP is about to ask for one.
     * @throws LogicException If the app wants a session that is out of this request's reach.
     */
    public function open(#[\SensitiveParameter] string $id): void;

    /** Whether `session.use_strict_mode` should let the id stand. */
    public function has(#[\SensitiveParameter] string $id): bool;

    /** The id for a session that starts without one. */
    public function firstId(): string;

    /** An id for `session_create_id()`. */
    public function spareId(): string;

    /** @return ?array<mixed> What `$_SESSION` starts as; null if that is no id. */
    public function read(#[\SensitiveParameter] string $id): ?array;

    /**
     * The operations that store `$data`. The next call goes on from there.
     *
     * @param array<mixed> $data
     * @return list<array{op: string, args: list<mixed>}>
     */
    public function changes(array $data): array;

    /**
     * Moves `$data` to a new id, and returns that.
     *
     * @param array<mixed> $data
     */
    public function regenerate(array $data, bool $deletesOld): string;

    public function destroy(): void;

    /** Goes on from nothing, because the whole shared session has ended. */
    public function startOver(): void;
}
