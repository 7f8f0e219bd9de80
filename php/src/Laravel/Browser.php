<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Closure;
use Illuminate\Http\Exceptions\HttpResponseException;
use Illuminate\Http\Request;
use Illuminate\Http\Response as LaravelResponse;
use Illuminate\Routing\Route;
use Illuminate\Session\Store as LaravelStore;
use Sessionary\Gateway;
use Sessionary\GatewayException;
use Sessionary\Relay;
use Sessionary\Visit;
use Symfony\Component\HttpFoundation\Response;
use Symfony\Component\HttpKernel\Exception\HttpException;

/**
 * Translates between Laravel's request and response, and the gateway.
 *
 * @internal
 */
final class Browser
{
    private const XSRF = 'XSRF-TOKEN';

    /** Laravel has obeyed or ignored these already, by its own list of trusted proxies. */
    private const FORWARDED = [
        'forwarded' => 1, 'x-forwarded-for' => 1, 'x-forwarded-host' => 1,
        'x-forwarded-port' => 1, 'x-forwarded-prefix' => 1, 'x-forwarded-proto' => 1,
    ];

    /** @var list<string> The cookies of a response that the gateway made. */
    private array $relayed = [];

    public function __construct(private readonly Request $request)
    {
    }

    /**
     * Makes a call, and turns its failure into the response that fits.
     *
     * @template T
     * @param Closure(): T $call
     * @return T
     */
    public static function attempt(Closure $call): mixed
    {
        try {
            return $call();
        } catch (GatewayException $failure) {
            if ($failure->status() >= 500) {
                report($failure);
            }
            $headers = $failure->status() === 503 ? ['Retry-After' => '2'] : [];
            $headers += array_filter([Visit::SYNC_HEADER => $failure->sync]);

            throw new HttpException($failure->status(), $failure->publicMessage(), $failure, $headers);
        }
    }

    public function begin(?string $realm): Visit
    {
        try {
            $visit = self::attempt(fn () => new Visit(app(Gateway::class)->realm($realm), $this->describe()));
        } catch (Relay $relay) {
            $this->relayed = $relay->cookies;

            throw new HttpResponseException(new LaravelResponse($relay->body, $relay->status, $relay->headers));
        }
        if ($visit->query !== null) {
            $this->request->server->set('QUERY_STRING', $visit->query);
            $this->request->query->remove(Visit::MARKER);
        }

        return $visit;
    }

    /** The id in the session cookie, live or not. */
    public function identify(): ?string
    {
        $cookie = $this->cookieHeader();

        return self::attempt(static fn () => app(Gateway::class)->call('identify', ['cookie' => $cookie]))['id'];
    }

    /**
     * The CSRF token of a guest who has no record. Laravel's encrypted XSRF cookie is all that holds
     * it, so that a script's first POST passes without every visitor costing a record.
     */
    public function guestToken(): ?string
    {
        $token = $this->request->cookies->all()[self::XSRF] ?? null;

        return is_string($token) && strlen($token) === 40 && ctype_alnum($token) ? $token : null;
    }

    /** This comes after `EncryptCookies`, because the gateway's cookies are encrypted already. */
    public function deliver(Response $response, string $laravelCookie, ?Visit $visit, mixed $token): void
    {
        if ($visit?->sync !== null) {
            $response->headers->set(Visit::SYNC_HEADER, $visit->sync);
        }
        if ($response->getStatusCode() === 419 && ($sync = $response->headers->get(Visit::SYNC_HEADER))) {
            $this->askToReload($response, $sync);
        }

        $cookies = $visit === null ? $this->relayed : self::cookiesOf($visit);
        $isTokenNews = $visit !== null && $this->isTokenNews($visit, $token);
        foreach ($response->headers->getCookies() as $cookie) {
            if ($cookie->getName() === $laravelCookie || $cookie->getName() === self::XSRF && !$isTokenNews) {
                $response->headers->removeCookie($cookie->getName(), $cookie->getPath(), $cookie->getDomain());
            }
        }
        if ($cookies !== []) {
            $response->headers->set('Set-Cookie', array_values($cookies), false);
            $response->setPrivate()->headers->removeCacheControlDirective('s-maxage');
        }
    }

    /** Like the session cookie, the XSRF cookie is sent only when it is news: a late one could undo a login's. */
    public function isTokenNews(Visit $visit, mixed $token): bool
    {
        return !$visit->isThrowaway
            && (self::cookiesOf($visit) !== [] || !$visit->isStored || $token !== $this->guestToken());
    }

    /** @return array<string, string> All but the XSRF cookie, which Laravel makes under its own key. */
    private static function cookiesOf(Visit $visit): array
    {
        return array_diff_key($visit->cookies, [$visit->xsrfName => 1]);
    }

    /** Turns the refusal of a post from an old page into what has its library open `$address`. */
    private function askToReload(Response $refusal, string $address): void
    {
        $ways = [
            'HX-Request' => [419, 'HX-Redirect'],
            'X-Inertia' => [409, 'X-Inertia-Location'],
            'X-Livewire' => [303, 'Location'],
        ];
        foreach ($ways as $sign => [$status, $header]) {
            if ($this->request->headers->has($sign)) {
                $refusal->setStatusCode($status)->headers->set($header, $address);
            }
        }
    }

    /** @return array{method: string, url: string, address: ?string, headers: array<string, string>} */
    private function describe(): array
    {
        [$request, $paths] = [$this->request, config('sessionary')];
        $is = static fn (string $option): bool => !empty($paths[$option]) && $request->is(...$paths[$option]);
        $headers = [];
        foreach (array_diff_key($request->headers->all(), self::FORWARDED) as $name => $values) {
            $headers[$name] = (string) ($values[0] ?? '');
        }

        return [
            'method' => $request->getRealMethod(),
            'url' => $request->getSchemeAndHttpHost() . $request->getRequestUri(),
            'address' => $request->ip(),
            'headers' => ['cookie' => $this->cookieHeader()] + $headers,
            'cross_site' => $is('cross_site'),
            'passive' => $is('passive'),
            'sync' => $is('no_sync') ? false : ($is('sync') ?: null),
            'route' => $this->route(),
        ];
    }

    /** @return ?array{name: ?string} Null before the router has run, and in a Laravel that keeps no previous route. */
    private function route(): ?array
    {
        $route = method_exists(LaravelStore::class, 'setPreviousRoute') ? $this->request->route() : null;

        return $route instanceof Route ? ['name' => $route->getName()] : null;
    }

    private function cookieHeader(): string
    {
        return implode('; ', $this->request->headers->all('cookie'));
    }
}
