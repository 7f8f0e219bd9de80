<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use LogicException;
use SessionHandlerInterface;
use Sessionary\Gateway;
use Sessionary\Visit;

/** What `Session::getHandler()` gives: any session, by its id. */
final class Handler implements SessionHandlerInterface
{
    /** @var ?array{string, array<mixed>} The id that was read last, and each of its values as it was serialized. */
    private ?array $seen = null;

    public function open(string $path, string $name): bool
    {
        return true;
    }

    public function close(): bool
    {
        return true;
    }

    /** The session in this app's serialization, or an empty string if there is none. */
    public function read(#[\SensitiveParameter] string $id): string
    {
        $data = $this->load($id);

        return $data === null ? '' : Format::encode($data);
    }

    /** Stores the keys that differ from what was read, so that the browser's own writes meanwhile survive. */
    public function write(#[\SensitiveParameter] string $id, #[\SensitiveParameter] string $data): bool
    {
        return $this->store($id, Format::decode($data));
    }

    /** Ends the session. If somebody is signed in, that revokes their device. */
    public function destroy(#[\SensitiveParameter] string $id): bool
    {
        self::call($id, ['end' => true]);

        return true;
    }

    /** The gateway sweeps by itself. */
    public function gc(int $lifetime): int
    {
        return 0;
    }

    /**
     * @internal
     * @return ?array<mixed>
     */
    public function load(#[\SensitiveParameter] string $id): ?array
    {
        $answer = self::call($id);
        $data = $answer['found'] ? Visit::decode($answer, Format::classes()) : null;
        $this->seen = $data === null ? null : [$id, array_map(serialize(...), $data)];

        return $data;
    }

    /**
     * @internal
     * @param array<mixed> $data
     */
    public function store(#[\SensitiveParameter] string $id, #[\SensitiveParameter] array $data): bool
    {
        if (($this->seen[0] ?? null) !== $id && $this->load($id) === null) {
            throw new LogicException('No session has this id, and only the gateway makes up new ones.');
        }
        [$before, $after] = [$this->seen[1], array_map(serialize(...), $data)];
        $put = array_intersect_key($data, array_diff_assoc($after, $before));
        $forget = array_fill_keys(array_keys(array_diff_key($before, $after)), null);
        $this->seen = [$id, $after];

        return self::call($id, ['put' => Format::stored($put), 'forget' => $forget])['found'];
    }

    /**
     * @param array<string, mixed> $fields
     * @return array<string, mixed>
     */
    private static function call(#[\SensitiveParameter] string $id, #[\SensitiveParameter] array $fields = []): array
    {
        if (!ctype_alnum($id)) {
            return ['found' => false];
        }

        return Browser::attempt(static fn () => app(Gateway::class)->call('record', ['id' => $id] + $fields));
    }
}
