<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

/**
 * The settings in `config/session.php` that the gateway decides in the app's place.
 *
 * @internal
 */
final class Settings
{
    /** Each one's variable on the gateway. */
    public const VARIABLES = [
        'lifetime' => 'SESSION_LIFETIME',
        'expire_on_close' => 'SESSION_EXPIRE_ON_CLOSE',
        'encrypt' => 'SESSION_ENCRYPT',
        'path' => 'SESSION_PATH',
        'domain' => 'SESSION_DOMAIN',
        'secure' => 'SESSION_SECURE_COOKIE',
        'http_only' => 'SESSION_HTTP_ONLY',
        'same_site' => 'SESSION_SAME_SITE',
        'partitioned' => 'SESSION_PARTITIONED_COOKIE',
    ];

    /** Those that apps change for one request. Sanctum sets two others to their defaults, on every one. */
    private const WATCHED = ['cookie' => 1, 'lifetime' => 1, 'expire_on_close' => 1, 'path' => 1, 'domain' => 1];

    /** @return array<string, mixed> */
    public static function watched(): array
    {
        return array_intersect_key(config('session'), self::WATCHED);
    }

    /** @param array<string, mixed> $before What `watched` gave when the app had booted. */
    public static function warnOfChanges(array $before): void
    {
        foreach (self::watched() as $name => $value) {
            if ($value !== ($before[$name] ?? null)) {
                logger()->warning("Changing session.$name in a request has no effect: Sessionary's gateway sets it.");
            }
        }
    }
}
