<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Generator;
use Sessionary\Visit;
use UnitEnum;

/**
 * An object or a reference that is in more than one place. Only a single call of `serialize()` keeps
 * that so, and the changes to a session travel key by key.
 *
 * @internal
 */
final class Links
{
    /** This also ends the walk through an array that contains itself. */
    private const DEPTH = 16;

    /**
     * The entries that share an object or a reference with another.
     *
     * @param array<mixed> $data
     * @return array<mixed>
     */
    public static function entangled(array $data): array
    {
        $links = static fn (array $entries): int => preg_match_all('/;[rR]:\d+;/', serialize($entries));
        $all = $links($data);
        if ($all === 0) {
            return [];
        }
        $keys = [];
        foreach (array_keys($data) as $key) {
            $one = [$key => true];
            if ($links(array_intersect_key($data, $one)) + $links(array_diff_key($data, $one)) !== $all) {
                $keys += $one;
            }
        }

        return array_intersect_key($data, $keys);
    }

    /** @param array<mixed> $data */
    public static function hasReferences(array $data): bool
    {
        return preg_match('/;R:\d+;/', serialize($data)) === 1;
    }

    /** @param array<mixed> $data */
    public static function hasObjects(array $data): bool
    {
        return self::objects($data, [])->valid();
    }

    /**
     * Puts of the unchanged objects that must travel with `$ops`, to stay one with what those put.
     *
     * @param list<array{op: string, args: list<mixed>}> $ops
     * @param array<mixed> $data
     * @return list<array{op: string, args: list<mixed>}>
     */
    public static function companions(array $ops, array $data): array
    {
        $puts = array_column(array_filter($ops, static fn (array $op): bool => $op['op'] === 'putAt'), 'args');
        $objects = $puts === [] ? [] : iterator_to_array(self::objects($data, []), false);
        $linked = array_intersect_key($objects, self::entangled(array_column($objects, 1)));
        $unsent = array_filter($linked, static function (array $object) use ($puts): bool {
            $holds = static fn (array $put): bool => array_slice($object[0], 0, count($put[0])) === $put[0];

            return array_filter($puts, $holds) === [];
        });

        return count($unsent) === count($linked)
            ? []
            : array_map(static fn (array $object): array => Visit::op('putAt', ...$object), array_values($unsent));
    }

    /**
     * @param array<mixed> $data
     * @param list<int|string> $path
     * @return Generator<array{list<int|string>, object}> Each object, after its path.
     */
    private static function objects(array $data, array $path): Generator
    {
        foreach ($data as $key => $value) {
            if (is_object($value) && !$value instanceof UnitEnum) {
                yield [[...$path, $key], $value];
            } elseif (is_array($value) && count($path) < self::DEPTH) {
                yield from self::objects($value, [...$path, $key]);
            }
        }
    }
}
