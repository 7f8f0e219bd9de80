<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Generator;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\File;
use InvalidArgumentException;
use Sessionary\Gateway;
use Sessionary\GatewayException;

/**
 * What `artisan sessionary:doctor` finds: all that takes the app's own code or configuration to see.
 * The gateway's store is for `sessionary doctor` to check.
 *
 * @internal
 */
final class Checkup
{
    public const OK = 'ok';
    public const WARN = 'warn';
    public const FAIL = 'FAIL';

    /** @return Generator<array{string, string}> Each one's verdict and words. */
    public function findings(): Generator
    {
        if (($driver = config('session.driver')) !== Manager::DRIVER) {
            $cached = app()->configurationIsCached() ? ', and run `php artisan config:cache` again' : '';
            yield [self::FAIL, "The session driver is `$driver`. Set SESSION_DRIVER=sessionary$cached."];

            return;
        }
        if (!app('session') instanceof Manager) {
            $class = app('session')::class;
            yield [self::FAIL, "$class has taken the place of Sessionary's session manager."];
        }
        yield from $this->gateway();
        yield from $this->tenants();
        yield from $this->jetstream();
        yield from $this->readersOfTheTable();
    }

    private function gateway(): Generator
    {
        try {
            $gateway = app(Gateway::class)->realm(null)->call('settings', []);
        } catch (GatewayException | InvalidArgumentException $failure) {
            $isToken = $failure instanceof GatewayException && $failure->reason === 'api_token';
            $other = "This app's SESSIONARY_API_TOKEN is not the gateway's.";
            yield [self::FAIL, $isToken ? $other : $failure->getMessage()];

            return;
        }
        $url = config('sessionary.url');
        yield [self::OK, "The gateway at $url takes the token, and its store ($gateway[driver]) answers."];
        yield from $this->site($gateway['sites'], $gateway['session']['cookie']);
        yield from $this->serialization($gateway['session']['serialization']);
        yield from $this->settings($gateway['session']);
    }

    /** @param list<string> $sites */
    private function site(array $sites, string $cookie): Generator
    {
        $url = Request::create((string) config('app.url'))->getSchemeAndHttpHost();
        yield match (true) {
            $sites === [] => [self::OK, 'The gateway has no SESSIONARY_SITES, so it syncs no domains.'],
            $sites[0] === $url => [self::OK, "$url is the hub."],
            in_array($url, $sites, true) => [self::OK, "$url syncs through $sites[0]."],
            default => [self::WARN, "APP_URL is $url, which is not among the gateway's SESSIONARY_SITES ("
                . implode(', ', $sites) . "). Unless it is a customer's site, it shares no login with them."],
        };
        // The other apps' own names are meant to differ.
        if ($url === ($sites[0] ?? null) && ($own = config('session.cookie')) !== $cookie) {
            yield [self::WARN, "session.cookie is $own here, but the gateway's SESSION_COOKIE counts, and is $cookie. "
                . 'If you have changed it, restart the gateway.'];
        }
    }

    private function serialization(string $gateways): Generator
    {
        yield match ([Format::name(), $gateways]) {
            ['php', 'json'] => [self::WARN, 'The gateway stores JSON, so putting an object into the session fails. '
                . "Give it SESSION_SERIALIZATION=php, or set 'serialization' to 'json' in config/session.php."],
            ['json', 'php'] => [self::WARN, "This app's 'serialization' is 'json' and the gateway's is 'php', so it "
                . 'cannot use the objects that other apps store.'],
            default => [self::OK, "The app and the gateway both serialize as $gateways."],
        };
    }

    /** @param array<string, mixed> $gateways */
    private function settings(array $gateways): Generator
    {
        $plain = static fn (mixed $value): mixed => is_string($value) ? ltrim(strtolower($value), '.') : $value;
        foreach (Settings::VARIABLES as $name => $variable) {
            $own = config("session.$name");
            // Loosely, for `.env` gives numbers as text.
            if ($own !== null && $plain($own) != $plain($gateways[$name])) {
                [$own, $used] = [json_encode($own), json_encode($gateways[$name])];
                yield [self::WARN, "session.$name is $own here, but the gateway's $variable counts, and is $used."];
            }
        }
    }

    private function tenants(): Generator
    {
        if (Realm::isInUse()) {
            yield [self::OK, "The app names a realm, which keeps its tenants' sessions apart."];
        } elseif (config('tenancy') !== null || config('multitenancy') !== null) {
            yield [self::WARN, 'The app has tenants, and names no realm. If each has its own users, add this to a '
                . 'service provider: ' . Realm::class . "::using(fn () => tenant('id'))."];
        }
    }

    private function jetstream(): Generator
    {
        if (config('jetstream.stack') !== null) {
            yield [self::OK, "Jetstream's Browser Sessions page lists and ends devices, through Sessionary's "
                . 'drop-in. If you have replaced its class, use ' . Jetstream\BrowserSessions::class . '::all().'];
        }
    }

    /** Such code finds nothing on another store, and a row that it deletes leaves the device remembered. */
    private function readersOfTheTable(): Generator
    {
        $table = preg_quote((string) config('session.table', 'sessions'), '/');
        $pattern = "/['\"]session\\.table['\"]|(?:table\\(|\\\$table\\s*=)\\s*['\"]{$table}['\"]/";
        foreach (array_filter([app_path(), base_path('routes')], is_dir(...)) as $folder) {
            foreach (File::allFiles($folder) as $file) {
                $lines = $file->getExtension() === 'php' ? preg_grep($pattern, file($file->getPathname())) : [];
                foreach (array_keys($lines) as $index) {
                    $place = substr($file->getPathname(), strlen(base_path()) + 1) . ':' . ($index + 1);
                    yield [self::WARN, "$place uses the sessions table. Use session()->devices(), revokeDevice() "
                        . 'and revokeOtherDevices(), which work on any store and end remembered devices too.'];
                }
            }
        }
    }
}
