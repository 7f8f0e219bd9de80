<?php

declare(strict_types=1);

namespace Sessionary\Native;

/**
 * Turns any `$_SESSION` into plain data and back. Plain data fits a JSON record, and other apps
 * can load it without having this app's classes.
 *
 * Arrays stay arrays, so that changes to different keys merge. What is not plain becomes marked text.
 *
 * @internal
 */
final class Packing
{
    /** Leads a serialized value. */
    private const VALUE = '~value:';
    /** Leads a key that is not UTF-8. */
    private const KEY = '~key:';
    /** Leads the serialized entries of an array that share an object or a reference. */
    private const GROUP = '~group:';
    /** Keeps the place of each of those entries but the first. */
    private const MEMBER = '~member';

    /** Anything deeper is one value, which also ends the walk through an array that contains itself. */
    private const DEPTH = 16;

    /**
     * @param array<mixed> $data
     * @return array<mixed>
     */
    public static function pack(array $data, int $depth = self::DEPTH): array
    {
        $group = Links::entangled($data);
        $packed = [];
        foreach ($data as $key => $value) {
            $packed[is_int($key) || self::isPlain($key) ? $key : self::KEY . base64_encode($key)] = match (true) {
                $key === array_key_first($group) => self::GROUP . base64_encode(serialize($group)),
                array_key_exists($key, $group) => self::MEMBER,
                is_array($value) && $depth > 0 => self::pack($value, $depth - 1),
                self::isPlain($value) => $value,
                default => self::VALUE . base64_encode(serialize($value)),
            };
        }

        return $packed;
    }

    /**
     * @param array<mixed> $packed
     * @return array<mixed>
     */
    public static function unpack(array $packed): array
    {
        [$data, $group] = [[], []];
        foreach ($packed as $key => $value) {
            $key = self::after(self::KEY, $key) ?? $key;
            $data[$key] = is_array($value) ? self::unpack($value) : $value;
            if (($bytes = self::after(self::VALUE, $value)) !== null) {
                $data[$key] = unserialize($bytes);
            } elseif (($bytes = self::after(self::GROUP, $value)) !== null) {
                $group += unserialize($bytes);
            }
        }

        // It keeps the references between the group's entries.
        return array_replace($data, array_intersect_key($group, $data));
    }

    private static function isPlain(mixed $value): bool
    {
        return is_string($value)
            ? !str_starts_with($value, '~') && preg_match('//u', $value) === 1
            : is_int($value) || is_bool($value) || $value === null;
    }

    private static function after(string $mark, mixed $text): ?string
    {
        return is_string($text) && str_starts_with($text, $mark) ? base64_decode(substr($text, strlen($mark))) : null;
    }
}
