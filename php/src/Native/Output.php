<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Sessionary\GatewayException;
use Sessionary\Relay;

/**
 * What the package writes into a plain PHP response.
 *
 * @internal
 */
final class Output
{
    /** @param array<string> $cookies `Set-Cookie` values. */
    public static function addCookies(array $cookies): void
    {
        foreach ($cookies as $cookie) {
            header("Set-Cookie: $cookie", false);
        }
        if ($cookies !== [] && !preg_grep('/^Cache-Control:.*(no-store|private)/i', headers_list())) {
            header('Cache-Control: private, no-cache');
        }
    }

    public static function relay(Relay $relay): void
    {
        self::startOver();
        foreach ($relay->headers as $name => $value) {
            header("$name: $value");
        }
        http_response_code($relay->status);
        self::addCookies($relay->cookies);
        echo $relay->body;
    }

    /** Logs the failure, and answers with it in place of the page if that is still possible. */
    public static function fail(GatewayException $failure): void
    {
        error_log("Sessionary ($failure->reason): {$failure->getMessage()}");
        if (!headers_sent()) {
            self::startOver();
            self::failHead($failure);
            echo $failure->publicMessage(), "\n";
        }
    }

    public static function failHead(GatewayException $failure): void
    {
        header_remove('Location');
        header_remove('Content-Length');
        header('Content-Type: text/plain; charset=utf-8');
        header('Cache-Control: no-store', true, $failure->status());
        if ($failure->status() === 503) {
            header('Retry-After: 2');
        }
    }

    private static function startOver(): void
    {
        while (ob_get_level() > 0 && @ob_end_clean()) {
            continue;
        }
    }
}
