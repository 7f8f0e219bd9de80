<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Generator;
use Sessionary\Visit;

/**
 * An array as it was, from which to tell what was done to it since.
 *
 * Maps are compared key by key, so that changes to different keys merge. A list is one value: its
 * positions mean nothing once another request has shifted them.
 *
 * @internal
 */
final class Snapshot
{
    /** Anything deeper is one value, which also ends the walk through an array that contains itself. */
    private const DEPTH = 32;

    /** @var array<mixed> The same tree, with each leaf serialized. */
    private readonly array $tree;

    /** @param array<mixed> $data */
    public function __construct(array $data)
    {
        $this->tree = self::freeze($data, self::DEPTH);
    }

    /**
     * The operations that turn this snapshot into a later one.
     *
     * @param array<mixed> $data What that was taken of.
     * @param list<int|string> $path Where the array is in the session.
     * @return list<array{op: string, args: list<mixed>}>
     */
    public function changesTo(self $later, array $data, array $path = []): array
    {
        // Other apps have keys here too, so it is never put whole: a key that has moved is put anew.
        $moved = array_intersect_key($this->tree, self::outOfOrder($this->tree, $later->tree));
        $forget = static fn (int|string $key): array => Visit::op('forgetAt', [...$path, $key]);
        $rest = self::compare($path, array_diff_key($this->tree, $moved), $later->tree, $data);

        return [...array_map($forget, array_keys($moved)), ...$rest];
    }

    /**
     * What follows the longest start of `$after` whose keys come in that order in `$before`.
     *
     * @param array<mixed> $before
     * @param array<mixed> $after
     * @return array<mixed>
     */
    private static function outOfOrder(array $before, array $after): array
    {
        [$places, $last, $count] = [array_flip(array_keys($before)), -1, 0];
        foreach (array_keys($after) as $key) {
            if (($places[$key] ?? -1) <= $last) {
                break;
            }
            [$last, $count] = [$places[$key], $count + 1];
        }

        return array_slice($after, $count, preserve_keys: true);
    }

    /**
     * @param list<int|string> $path
     * @param array<mixed> $before
     * @param array<mixed> $after
     * @param array<mixed> $values
     * @return Generator<array{op: string, args: list<mixed>}>
     */
    private static function compare(array $path, array $before, array $after, array $values): Generator
    {
        foreach (array_keys(array_diff_key($before, $after)) as $key) {
            yield Visit::op('forgetAt', [...$path, $key]);
        }
        foreach ($after as $key => $now) {
            $was = $before[$key] ?? null;
            if ($was === $now) {
                continue;
            }
            if (self::canMerge($was ?? [], $now) && ($was !== null || $now !== [])) {
                yield from self::compare([...$path, $key], $was ?? [], $now, $values[$key]);
            } else {
                yield Visit::op('putAt', [...$path, $key], $values[$key]);
            }
        }
    }

    /** Whether both are maps, and changing the first key by key gives the second's order. */
    private static function canMerge(mixed $was, mixed $now): bool
    {
        $isMap = static fn (mixed $node): bool => is_array($node) && ($node === [] || !array_is_list($node));

        return $isMap($was) && $isMap($now)
            && array_keys(array_intersect_key($was, $now) + $now) === array_keys($now);
    }

    /**
     * @param array<mixed> $data
     * @return array<mixed>
     */
    private static function freeze(array $data, int $depth): array
    {
        $tree = [];
        foreach ($data as $key => $value) {
            $tree[$key] = is_array($value) && $depth > 0 ? self::freeze($value, $depth - 1) : serialize($value);
        }

        return $tree;
    }
}
