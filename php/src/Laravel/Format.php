<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Support\MessageBag;
use Illuminate\Support\ViewErrorBag;
use UnexpectedValueException;

/**
 * What `session.serialization` means to this app. A record has the gateway's, which may differ.
 *
 * @internal
 */
final class Format
{
    /** Values below this are not looked at, which also ends the walk through an array that contains itself. */
    public const DEPTH = 32;

    public static function name(): string
    {
        return config('session.serialization') === 'json' ? 'json' : 'php';
    }

    /** @return true|list<class-string> An app picks JSON so that no record can have it build an object. */
    public static function classes(): bool|array
    {
        return self::name() === 'json' ? [ViewErrorBag::class, MessageBag::class] : true;
    }

    /** `$value` as Laravel would find it in the next request. */
    public static function stored(mixed $value): mixed
    {
        return self::name() === 'json' ? self::flatten($value) : $value;
    }

    /** Refuses what this app expects back as an object, and a JSON record would give back as an array. */
    public static function checkForJsonRecord(mixed $value): void
    {
        if (self::name() === 'php' && ($class = self::classIn($value, 0))) {
            throw new UnexpectedValueException(
                "This app has put a $class into a session that is stored as JSON, which holds no objects. Give "
                . "the gateway SESSION_SERIALIZATION=php, which applies to new sessions; or set 'serialization' "
                . "to 'json' in this app's config/session.php, and it will read back arrays."
            );
        }
    }

    /** @param array<mixed> $data */
    public static function encode(array $data): string
    {
        if (self::name() === 'json' && ($data['errors'] ?? null) instanceof ViewErrorBag) {
            $plain = static fn ($bag): array => ['format' => $bag->getFormat(), 'messages' => $bag->getMessages()];
            $data['errors'] = array_map($plain, $data['errors']->getBags());
        }
        $text = self::name() === 'json' ? json_encode($data, JSON_THROW_ON_ERROR) : serialize($data);

        return config('session.encrypt') ? encrypt($text) : $text;
    }

    /** @return array<mixed> */
    public static function decode(string $text): array
    {
        $text = config('session.encrypt') ? decrypt($text) : $text;
        $data = self::name() === 'json' ? json_decode($text, true) : @unserialize($text);

        return is_array($data) ? $data : throw new UnexpectedValueException(
            'A session has to be written as an array in this app\'s serialization, which is ' . self::name() . '.'
        );
    }

    private static function classIn(mixed $value, int $depth): ?string
    {
        foreach (is_array($value) && $depth < self::DEPTH ? $value : [] as $item) {
            if ($class = self::classIn($item, $depth + 1)) {
                return $class;
            }
        }

        return is_object($value) && !$value instanceof ViewErrorBag ? get_debug_type($value) : null;
    }

    private static function flatten(mixed $value): mixed
    {
        return match (true) {
            is_array($value) => array_map(self::flatten(...), $value),
            // The gateway gives error bags the shape that Laravel reads back.
            $value instanceof ViewErrorBag, $value instanceof \__PHP_Incomplete_Class => $value,
            is_object($value), is_float($value) => json_decode(json_encode($value, JSON_THROW_ON_ERROR), true),
            default => $value,
        };
    }
}
