<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Closure;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;
use RuntimeException;
use Symfony\Component\HttpFoundation\Cookie;
use Symfony\Component\HttpFoundation\Response;

/**
 * A browser on one of the sites. Each request brings the closure that is to be its route.
 *
 * `on`, `through`, `with` and `mayFail` give a variant that has the same cookies.
 */
final class Browser
{
    private const PAGE = ['Accept' => 'text/html', 'Sec-Fetch-Dest' => 'document', 'Sec-Fetch-Mode' => 'navigate'];
    private const SCRIPT = [
        'Accept' => 'application/json',
        'Sec-Fetch-Dest' => 'empty',
        'Sec-Fetch-Mode' => 'cors',
        'X-Requested-With' => 'XMLHttpRequest',
    ];

    /** @var list<string> */
    private array $middleware = ['web'];
    /** @var array<string, ?string> */
    private array $headers = ['User-Agent' => 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'];
    private bool $mayFail = false;

    public function __construct(private readonly World $world, private Jar $jar, private string $site)
    {
    }

    public function on(string $site): self
    {
        return $this->but('site', $site);
    }

    /** Gives the routes this middleware, in place of `web`. */
    public function through(string ...$middleware): self
    {
        return $this->but('middleware', $middleware);
    }

    /** @param array<string, ?string> $headers Null leaves one out. */
    public function with(array $headers): self
    {
        return $this->but('headers', $headers + $this->headers);
    }

    /** Without this, a server error ends the scenario: two setups that both fail must not pass as alike. */
    public function mayFail(): self
    {
        return $this->but('mayFail', true);
    }

    /** Another browser, with a copy of this one's cookies. */
    public function copy(): self
    {
        return $this->but('jar', clone $this->jar);
    }

    /** Keeps only the cookies that last for over `$minutes`. The servers' clocks do not move. */
    public function after(int $minutes = 24 * 60): self
    {
        $this->jar->retain(static fn (Cookie $cookie): bool => $cookie->getExpiresTime() > time() + $minutes * 60);

        return $this;
    }

    /** Keeps only the remember-me cookies. The others could still lead to a session that has not aged. */
    public function onlyRemembered(): self
    {
        $this->jar->retain(static fn (Cookie $cookie): bool => str_contains($cookie->getName(), 'remember'));

        return $this;
    }

    public function nextDay(): self
    {
        return $this->after()->onlyRemembered();
    }

    /** @return array<string, string> */
    public function cookies(): array
    {
        return $this->jar->of($this->scope($this->site));
    }

    /** Opens a page, and returns what its route returned. */
    public function get(Closure $route, string $path = '/page'): mixed
    {
        return $this->open($route, $path)->value;
    }

    public function open(Closure $route, string $path = '/page'): Reply
    {
        return $this->send('GET', $path, $route);
    }

    /** Opens a form and submits it, and returns what the second route returned. */
    public function post(Closure $route, string $path = '/action'): mixed
    {
        return $this->submit($route, $path)->value;
    }

    /** @param array<string, mixed> $input */
    public function submit(Closure $route, string $path = '/action', array $input = []): Reply
    {
        return $this->send('POST', $path, $route, $input + ['_token' => $this->token()]);
    }

    /** Opens a page with a form, and returns its CSRF token. */
    public function token(): string
    {
        return $this->through('web')->get(static fn () => csrf_token(), '/form');
    }

    /** A request by a page's script, which sends the XSRF cookie's token as axios does. */
    public function fetch(Closure $route, string $path = '/script', string $method = 'GET'): Reply
    {
        $headers = $this->headers + self::SCRIPT + ['X-XSRF-TOKEN' => $this->cookies()['XSRF-TOKEN'] ?? null];

        return $this->with($headers)->send($method, $path, $route);
    }

    /** Signs in as the starter kits do. */
    public function signIn(int $user, bool $remember = false): self
    {
        $this->through('web')->post(static function () use ($user, $remember): void {
            Auth::loginUsingId($user, $remember);
            session()->regenerate();
        }, '/login');

        return $this;
    }

    /** Signs out as the starter kits do. */
    public function signOut(): self
    {
        $this->through('web')->post(static function (): void {
            Auth::logout();
            session()->invalidate();
            session()->regenerateToken();
        }, '/logout');

        return $this;
    }

    /** Who a page shows as signed in. */
    public function user(): mixed
    {
        return $this->get(static fn () => Auth::user()?->getAuthIdentifier());
    }

    /**
     * Makes one request. It follows the redirects that sync the sites, and none of the app's own.
     *
     * @param array<string, mixed> $input
     * @param ?Closure(\Illuminate\Routing\Route): mixed $options Names the route, say, or has it block.
     */
    public function send(
        string $method,
        string $path,
        Closure $route,
        array $input = [],
        ?Closure $options = null,
    ): Reply {
        $value = null;
        $action = static function () use ($route, &$value): mixed {
            $value = app()->call($route);

            return $value instanceof Response ? $value : '';
        };
        $add = fn () => with(Route::any(explode('?', $path)[0], $action)->middleware($this->middleware), $options);

        for ([$url, $hops] = [$this->site . $path, 0]; $hops < 20; $hops++) {
            $response = $this->exchange($method, $url, $input, $add);
            $next = (string) $response->headers->get('Location');
            if ($next === '' || !str_contains($url . $next, '/_sessionary/')) {
                return new Reply($url, $response, $value);
            }
            [$method, $input] = ['GET', []];
            $url = str_starts_with($next, '/') ? Request::create($url)->getSchemeAndHttpHost() . $next : $next;
        }

        throw new RuntimeException("$path redirects without end");
    }

    /** @param array<string, mixed> $input */
    private function exchange(string $method, string $url, array $input, Closure $addRoute): Response
    {
        $scope = $this->scope(Request::create($url)->getSchemeAndHttpHost());
        $cookies = $this->jar->of($scope);
        $headers = $this->headers + self::PAGE + ['Cookie' => http_build_query($cookies, '', '; ', PHP_QUERY_RFC3986)];
        $server = [];
        foreach (array_filter($headers) as $name => $header) {
            $server['HTTP_' . strtoupper(strtr($name, '-', '_'))] = $header;
        }

        $response = $this->world->handle(Request::create($url, $method, $input, $cookies, [], $server), $addRoute);
        if ($response->isServerError() && !$this->mayFail) {
            throw $response->exception ?? new RuntimeException("$url answers {$response->getStatusCode()}");
        }
        $this->jar->accept($scope, $response);

        return $response;
    }

    /** One app's cookies are good on both sites, as under one parent domain. */
    private function scope(string $site): string
    {
        return $this->world->setup === Setup::TwoApps ? $site : '';
    }

    private function but(string $property, mixed $value): self
    {
        $variant = clone $this;
        $variant->$property = $value;

        return $variant;
    }
}
