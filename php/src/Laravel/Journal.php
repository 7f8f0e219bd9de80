<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Sessionary\Visit;

/**
 * What a request has done to its session, and has yet to send.
 *
 * @internal
 */
final class Journal
{
    /** @var list<array{op: string, args: list<mixed>}> */
    private array $ops = [];
    /** @var list<array{list<int|string>, object, string}> Each object's path, and how it was serialized. */
    private array $objects = [];

    /** @param bool $isJson Whether the session's record is. */
    public function __construct(private readonly bool $isJson)
    {
    }

    public function add(string $op, mixed ...$args): void
    {
        if ($this->isJson) {
            Format::checkForJsonRecord($args);
        }
        $this->ops[] = Visit::op($op, ...$args);
    }

    /** Whether it has a put to `$key`. */
    public function puts(string $key): bool
    {
        return array_filter($this->ops, static fn (array $op): bool => self::isPut($op, $key)) !== [];
    }

    public function isEmpty(): bool
    {
        return $this->ops === [];
    }

    /** Takes back the puts to `$key`. */
    public function retract(string $key): void
    {
        $this->ops = array_values(array_filter($this->ops, static fn (array $op): bool => !self::isPut($op, $key)));
    }

    /**
     * Notes the objects in `$data`, since an app can change those without telling the session.
     *
     * @param array<mixed> $data
     * @param list<int|string> $path
     */
    public function watch(array $data, array $path = []): void
    {
        foreach ($data as $key => $value) {
            if (is_object($value)) {
                $this->objects[] = [[...$path, $key], $value, serialize($value)];
            } elseif (is_array($value) && count($path) < Format::DEPTH) {
                $this->watch($value, [...$path, $key]);
            }
        }
    }

    /**
     * Hands over the operations, and a put for each object that has changed in place, and starts
     * anew from `$data`.
     *
     * @param array<mixed> $data
     * @return list<array{op: string, args: list<mixed>}>
     */
    public function take(array $data): array
    {
        foreach ($this->objects as [$path, $object, $before]) {
            if (self::find($data, $path) === $object && serialize($object) !== $before) {
                $this->add('putAt', $path, $object);
            }
        }
        [$ops, $this->ops] = [$this->ops, []];
        if ($ops === []) {
            return [];
        }
        $this->objects = [];
        $this->watch($data);

        return Format::stored($ops);
    }

    /** @param array{op: string, args: list<mixed>} $op */
    private static function isPut(array $op, string $key): bool
    {
        return $op['op'] === 'putAt' && $op['args'][0] === [$key];
    }

    /**
     * @param array<mixed> $data
     * @param list<int|string> $path
     */
    private static function find(array $data, array $path): mixed
    {
        return array_reduce($path, static fn ($node, $key) => is_array($node) ? $node[$key] ?? null : null, $data);
    }
}
