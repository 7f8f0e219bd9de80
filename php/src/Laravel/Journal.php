<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Support\ViewErrorBag;
use Sessionary\Visit;

/**
 * What a request has done to its session, and has yet to send.
 *
 * @internal
 */
final class Journal
{
    /** Objects below this are not watched, which also ends the walk through an array that contains itself. */
    private const DEPTH = 32;

    /** @var list<array{op: string, args: list<mixed>}> */
    private array $ops = [];
    /** @var list<array{list<int|string>, object, string}> Each object's path, and how it was serialized. */
    private array $objects = [];

    public function add(string $op, mixed ...$args): void
    {
        $this->ops[] = Visit::op($op, ...$args);
    }

    /** Whether it has a put to `$key`. */
    public function puts(string $key): bool
    {
        return array_filter($this->ops, static fn (array $op): bool => self::isPut($op, $key)) !== [];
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
            } elseif (is_array($value) && count($path) < self::DEPTH) {
                $this->watch($value, [...$path, $key]);
            }
        }
    }

    /**
     * Hands over the operations, and a put for each object that has changed in place, and starts
     * anew from `$data`.
     *
     * @param array<mixed> $data
     * @param bool $isJson Whether objects have to be flattened, as Laravel does for a JSON record.
     * @return list<array{op: string, args: list<mixed>}>
     */
    public function take(array $data, bool $isJson): array
    {
        foreach ($this->objects as [$path, $object, $before]) {
            if (self::find($data, $path) === $object && serialize($object) !== $before) {
                $this->add('putAt', $path, $object);
            }
        }
        [$ops, $this->ops] = [$this->ops, []];
        if ($ops !== []) {
            $this->objects = [];
            $this->watch($data);
        }

        return $isJson ? self::flatten($ops) : $ops;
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

    private static function flatten(mixed $value): mixed
    {
        return match (true) {
            is_array($value) => array_map(self::flatten(...), $value),
            // The gateway gives error bags the shape that Laravel reads back.
            !is_object($value), $value instanceof ViewErrorBag => $value,
            default => json_decode(json_encode($value, JSON_THROW_ON_ERROR), true),
        };
    }
}
