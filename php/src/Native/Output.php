<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Sessionary\GatewayException;
use Sessionary\Relay;
use Sessionary\Visit;

/**
 * What the package writes into a plain PHP response.
 *
 * @internal
 */
final class Output
{
    /** Reloading would send the same form again, so it has a link. */
    private const EXPIRED = <<<'HTML'
        <!doctype html>
        <html lang="en">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>This page has expired</title>
        <h1>This page has expired</h1>
        <p>You have signed in or out since it was opened.</p>
        <p><a href="/">Go to the front page</a></p>
        </html>
        HTML;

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

    public static function addSync(?string $address): void
    {
        if ($address !== null) {
            header(Visit::SYNC_HEADER . ": $address");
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
        if (headers_sent()) {
            return;
        }
        self::startOver();
        self::failHead($failure);
        if ($failure->status() === 419 && str_contains($_SERVER['HTTP_ACCEPT'] ?? '', 'text/html')) {
            header('Content-Type: text/html; charset=utf-8');
            echo self::EXPIRED, "\n";
        } else {
            echo $failure->publicMessage(), "\n";
        }
    }

    public static function failHead(GatewayException $failure): void
    {
        header_remove('Location');
        header_remove('Content-Length');
        header('Content-Type: text/plain; charset=utf-8');
        header('Cache-Control: no-store', true, $failure->status());
        self::addSync($failure->sync);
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
