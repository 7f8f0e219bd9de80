<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Closure;
use SessionHandlerInterface;
use SessionIdInterface;
use Sessionary\GatewayException;
use Sessionary\Visit;

/**
 * Puts the shared session behind `$_SESSION` and PHP's `session_*` functions.
 *
 * @internal
 */
final class Handler implements SessionHandlerInterface, SessionIdInterface
{
    /** @var array<mixed> What `session_start()` finds. */
    private array $data;
    private Snapshot $saved;
    private bool $isOpen = false;
    private bool $isAnswered = false;

    public function __construct(private readonly Visit $visit)
    {
        $this->saved = new Snapshot($this->data = $visit->data());
    }

    /** Stores the changes so far, then carries out one operation and returns its result. */
    public function perform(string $op, mixed ...$args): mixed
    {
        $results = $this->save([Visit::op($op, ...$args)]);

        return end($results);
    }

    /**
     * Brings `$_SESSION` in line with what an operation did in the store.
     *
     * @param Closure(array<mixed>): array<mixed> $change
     */
    public function mirror(Closure $change): void
    {
        $this->data = $change($this->isOpen ? $_SESSION : $this->data);
        $this->saved = new Snapshot($this->data);
        $_SESSION = $this->data;
    }

    /** Stores the changes so far as a finished page's, which also ages flash data. */
    public function answer(): void
    {
        $this->isAnswered = true;
        $this->save([]);
    }

    public function open(string $path, string $name): bool
    {
        return true;
    }

    public function read(string $id): string
    {
        $this->isOpen = true;

        return serialize($this->data);
    }

    public function write(#[\SensitiveParameter] string $id, #[\SensitiveParameter] string $data): bool
    {
        try {
            $this->save([]);
        } catch (GatewayException $failure) {
            // Apps do not expect `session_write_close()` to throw.
            Output::fail($failure);
            exit;
        }

        return true;
    }

    public function close(): bool
    {
        $this->isOpen = false;

        return true;
    }

    public function destroy(#[\SensitiveParameter] string $id): bool
    {
        // It destroys the old id too, but the data moves on to the new one.
        if (self::caller() === 'session_regenerate_id') {
            return true;
        }
        $this->isOpen = false;
        $this->perform('invalidate');
        $this->saved = new Snapshot($this->data = []);

        return true;
    }

    // phpcs:ignore PSR1.Methods.CamelCapsMethodName -- PHP's name.
    public function create_sid(): string
    {
        $caller = self::caller();
        if ($caller === 'session_regenerate_id') {
            $this->isOpen = true;
            $this->perform('migrate');
        }

        return $caller === 'session_create_id' ? bin2hex(random_bytes(20)) : $this->visit->id;
    }

    public function gc(int $lifetime): int
    {
        return 0;
    }

    /**
     * @param list<array{op: string, args: list<mixed>}> $more
     * @return list<mixed>
     */
    private function save(array $more): array
    {
        $ops = [];
        if ($this->isOpen && is_array($_SESSION ?? null)) {
            $ops = $this->saved->changes($this->data = $_SESSION);
        }
        if ($ops !== []) {
            // Whatever happens, they are not sent again.
            $this->saved = new Snapshot($this->data);
        }

        return $this->visit->save([...$ops, ...$more], $this->isAnswered);
    }

    /** Which `session_*` function is at work. PHP does not tell a handler. */
    private static function caller(): ?string
    {
        return debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 3)[2]['function'] ?? null;
    }
}
