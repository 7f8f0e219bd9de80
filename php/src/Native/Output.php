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

    public static function log(string $reason, string $message): void
    {
        error_log("Sessionary ($reason): $message");
    }

    /** @return array<string, list<string>> The response's headers so far, by their names in lower case. */
    public static function headers(): array
    {
        $headers = [];
        foreach (headers_list() as $line) {
            [$name, $value] = explode(':', $line, 2) + [1 => ''];
            $headers[strtolower($name)][] = $value;
        }

        return $headers;
    }

    /**
     * Like `swapCookies`, for those that no shared cache may keep.
     *
     * @param array<string> $old
     * @param array<string> $new
     */
    public static function replaceCookies(array $old, array $new): void
    {
        self::swapCookies($old, $new);
        if ($new !== [] && !preg_grep('/^Cache-Control:.*(no-store|private)/i', headers_list())) {
            header('Cache-Control: private, no-cache');
        }
    }

    /**
     * Takes `$old` off the response and puts `$new` on it. The app's own cookies stay.
     *
     * @param array<string> $old `Set-Cookie` values.
     * @param array<string> $new
     */
    public static function swapCookies(array $old, array $new): void
    {
        $line = static fn (string $cookie): string => "Set-Cookie: $cookie";
        $lines = array_map($line, array_values($new));
        if ($old !== []) {
            $lines = [...array_diff(preg_grep('/^Set-Cookie:/i', headers_list()), array_map($line, $old)), ...$lines];
            header_remove('Set-Cookie');
        }
        foreach ($lines as $each) {
            header($each, false);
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
        self::replaceCookies([], $relay->cookies);
        echo $relay->body;
    }

    /**
     * Logs the failure, and answers with it in place of the page if that is still possible.
     *
     * @param list<string> $cookies
     */
    public static function fail(GatewayException $failure, array $cookies = []): void
    {
        if (headers_sent()) {
            self::log($failure->reason, $failure->getMessage());

            return;
        }
        self::startOver();
        $page = self::failurePage($failure);
        self::replaceCookies([], $cookies);
        echo $page;
    }

    /** Logs the failure, sets the head of the response that tells of it, and returns the body. */
    public static function failurePage(GatewayException $failure): string
    {
        header_remove('Content-Encoding');
        header_remove('Content-Disposition');
        self::failHead($failure);
        if ($failure->status() === 419 && str_contains($_SERVER['HTTP_ACCEPT'] ?? '', 'text/html')) {
            header('Content-Type: text/html; charset=utf-8');

            return self::EXPIRED . "\n";
        }

        return $failure->publicMessage() . "\n";
    }

    /** Logs the failure, and gives the response its status. */
    public static function failHead(GatewayException $failure): void
    {
        self::log($failure->reason, $failure->getMessage());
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
