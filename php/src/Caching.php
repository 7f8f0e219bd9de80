<?php

declare(strict_types=1);

namespace Sessionary;

/** @internal */
final class Caching
{
    /** CDNs and nginx obey these in place of `Cache-Control`. */
    private const FOR_CDNS = [
        'cdn-cache-control' => 1, 'cloudflare-cdn-cache-control' => 1, 'surrogate-control' => 1, 'x-accel-expires' => 1,
    ];

    /**
     * Whether the app has meant its answer for shared caches, out of which a cookie would keep it.
     *
     * @param array<string, list<?string>> $headers By their names in lower case.
     */
    public static function isShared(array $headers): bool
    {
        return array_intersect_key($headers, self::FOR_CDNS) !== []
            || preg_match('/(^|,)\s*(public|s-maxage)\b/i', implode(',', $headers['cache-control'] ?? [])) === 1;
    }
}
