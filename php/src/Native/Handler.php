<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Closure;
use Exception;
use SessionHandlerInterface;
use SessionIdInterface;
use SessionUpdateTimestampHandlerInterface;
use Sessionary\GatewayException;
use Sessionary\Visit;

/**
 * Puts a scope of the shared session behind `$_SESSION` and PHP's `session_*` functions.
 *
 * @internal
 */
final class Handler implements SessionHandlerInterface, SessionIdInterface, SessionUpdateTimestampHandlerInterface
{
    private bool $isOpen = false;
    private bool $wasOpened = false;
    private bool $deletesOld = false;
    /** The variable that PHP stores, which it keeps even if the app unsets `$_SESSION`. */
    private mixed $variable = null;
    /** The data as the files handler would have it on disk, serialized. */
    private string $written = 'a:0:{}';
    /** Whether later changes were stored ahead of the response's head, and an abort must take them back. */
    private bool $isAhead = false;
    /** The id that was opened while the shared session was a throwaway, so that only `$written` has its data. */
    private ?string $throwaway = null;

    public function __construct(private readonly Exchange $exchange, private readonly Scope $scope)
    {
    }

    public function isOpen(): bool
    {
        return $this->isOpen;
    }

    public function wasOpened(): bool
    {
        return $this->wasOpened;
    }

    /** Stores the changes so far, then carries out one operation and returns its result. */
    public function perform(string $op, mixed ...$args): mixed
    {
        $results = $this->exchange->save([...$this->changesAhead(), Visit::op($op, ...$args)]);

        return end($results);
    }

    /** Takes `$_SESSION` as stored, after it was brought in line with an operation. */
    public function settle(): void
    {
        $this->changes();
        $this->markWritten();
    }

    /**
     * The changes so far, for storing before PHP writes them.
     *
     * @return list<array{op: string, args: list<mixed>}>
     */
    public function changesAhead(): array
    {
        try {
            $ops = $this->changes();
        } catch (Exception) {
            // A value that cannot be serialized may be gone by the end. If not, PHP reports it then.
            return [];
        }
        $this->isAhead = $this->isAhead || $ops !== [];

        return $ops;
    }

    public function open(string $path, string $name): bool
    {
        if (self::caller() === 'session_regenerate_id') {
            return true;
        }
        $this->wasOpened = true;

        // `session_reset()` opens without closing.
        return $this->close() && $this->attempt(fn () => $this->scope->open(session_id()));
    }

    public function read(#[\SensitiveParameter] string $id): string|false
    {
        if (self::caller() === 'session_regenerate_id') {
            return '';
        }
        $data = null;
        $this->attempt(function () use ($id, &$data): void {
            $data = $this->scope->read($id);
        });
        if ($data === null) {
            return false;
        }
        $_SESSION = $id === $this->throwaway ? unserialize($this->written) : $data;
        $this->variable = &$_SESSION;
        $this->throwaway = $this->exchange->visit()->isThrowaway ? $id : null;
        $this->isOpen = true;
        $this->markWritten();

        // PHP's other formats add to what `$_SESSION` holds, so they have nothing left to do.
        return self::replacesVariable() ? $this->written : '';
    }

    public function write(#[\SensitiveParameter] string $id, #[\SensitiveParameter] string $data): bool
    {
        $this->markWritten();

        return $this->attempt(fn () => $this->exchange->save($this->changes()));
    }

    public function updateTimestamp(#[\SensitiveParameter] string $id, #[\SensitiveParameter] string $data): bool
    {
        return $this->write($id, $data);
    }

    public function close(): bool
    {
        if (self::caller() === 'session_regenerate_id') {
            return true;
        }
        [$isAborted, $this->isOpen, $this->isAhead] = [$this->isOpen && $this->isAhead, false, false];

        return !$isAborted
            || $this->attempt(fn () => $this->exchange->save($this->scope->changes(unserialize($this->written))));
    }

    public function destroy(#[\SensitiveParameter] string $id): bool
    {
        if (self::caller() === 'session_regenerate_id') {
            return $this->deletesOld = true;
        }
        [$this->isOpen, $this->throwaway] = [false, null];

        return $this->attempt($this->scope->destroy(...));
    }

    // phpcs:ignore PSR1.Methods.CamelCapsMethodName -- PHP's name.
    public function create_sid(): string
    {
        if (self::caller() !== 'session_regenerate_id') {
            return self::caller() === 'session_create_id' ? $this->scope->spareId() : $this->scope->firstId();
        }
        $id = '';
        $this->attempt(function () use (&$id): void {
            $id = $this->scope->regenerate($this->current(), $this->deletesOld);
        });
        $this->deletesOld = false;
        $this->throwaway = $this->throwaway === null ? null : $id;
        $this->markWritten();

        return $id;
    }

    public function validateId(#[\SensitiveParameter] string $id): bool
    {
        // These two only ask whether an id that was just made collides with another.
        return !in_array(self::caller(), ['session_regenerate_id', 'session_create_id'], true)
            && $this->scope->has($id);
    }

    /** The gateway sweeps the store. */
    public function gc(int $lifetime): int
    {
        return 0;
    }

    /** @return list<array{op: string, args: list<mixed>}> */
    private function changes(): array
    {
        return $this->isOpen && $this->exchange->isUnderWay() ? $this->scope->changes($this->current()) : [];
    }

    /** @return array<mixed> */
    private function current(): array
    {
        $data = self::replacesVariable() ? $_SESSION ?? null : $this->variable;

        return is_array($data) ? $data : unserialize($this->written);
    }

    private function markWritten(): void
    {
        [$this->written, $this->isAhead] = [serialize($this->current()), false];
    }

    /**
     * Apps do not expect `session_*` functions to throw when a store fails. So the failure takes the
     * page's place, or if it is too late for that, PHP warns as it does of a full disk.
     */
    private function attempt(Closure $work): bool
    {
        try {
            $work();
        } catch (GatewayException $failure) {
            $isLate = headers_sent();
            $this->exchange->giveUp();
            Output::fail($failure);

            return $isLate ? false : exit;
        }

        return true;
    }

    private static function replacesVariable(): bool
    {
        return ini_get('session.serialize_handler') === 'php_serialize';
    }

    /** Which `session_*` function is at work. PHP does not tell a handler. */
    private static function caller(): ?string
    {
        return debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 3)[2]['function'] ?? null;
    }
}
