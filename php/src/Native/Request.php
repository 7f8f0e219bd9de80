<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Sessionary\Visit;

/**
 * The browser's request, in PHP's globals.
 *
 * @internal
 */
final class Request
{
    /** @return array{method: string, url: string, address: ?string, headers: array<string, string>} */
    public static function describe(): array
    {
        $headers = [];
        foreach ($_SERVER as $name => $value) {
            if (str_starts_with((string) $name, 'HTTP_')) {
                $headers[strtr(strtolower(substr($name, 5)), '_', '-')] = $value;
            }
        }
        $scheme = in_array($_SERVER['HTTPS'] ?? '', ['', 'off'], true) ? 'http' : 'https';
        $host = preg_match('/^[\w.:\[\]-]+$/D', $headers['host'] ?? '') ? $headers['host'] : 'localhost';

        return [
            'method' => $_SERVER['REQUEST_METHOD'] ?? 'GET',
            'url' => "$scheme://$host" . ($_SERVER['REQUEST_URI'] ?? '/'),
            'address' => $_SERVER['REMOTE_ADDR'] ?? null,
            'headers' => $headers,
        ];
    }

    /** Whether it is for the gateway, and not for the app. */
    public static function isForGateway(): bool
    {
        return str_starts_with($_SERVER['REQUEST_URI'] ?? '', Visit::ROUTES);
    }

    /** @param ?string $query The query string without the gateway's own parameter, if it had that. */
    public static function dropMarker(?string $query): void
    {
        if ($query !== null) {
            $path = explode('?', $_SERVER['REQUEST_URI'], 2)[0];
            $_SERVER['REQUEST_URI'] = rtrim("$path?$query", '?');
            $_SERVER['QUERY_STRING'] = $query;
            unset($_GET[Visit::MARKER], $_REQUEST[Visit::MARKER]);
        }
    }
}
