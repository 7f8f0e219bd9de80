<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use ArrayObject;
use Closure;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Session\Middleware\StartSession;
use Illuminate\Support\Arr;
use Illuminate\Support\Facades\Auth;
use RuntimeException;
use Sessionary\Gateway;
use Sessionary\Tests\Support\Browser;
use Sessionary\Tests\Support\GatewayProcess;
use Sessionary\Tests\Support\Reply;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

/** The previous URL and route, which a cookie holds until the record is written anyway. */
final class PreviousPageTest extends ScenarioTestCase
{
    public function testGoingBackAfterEachKindOfRequest(): void
    {
        self::assertAsInLaravel(self::tour(...));
    }

    public function testGoingBackWhereEveryPageIsStored(): void
    {
        $stored = ['SESSIONARY_PREVIOUS_URL' => 'session'];
        self::assertAsInLaravel(fn (World $world): array => self::tour($world->settings($stored)));
    }

    public function testGoingBackWhereTheGatewayOrThePackageKnowsOfNoCookie(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            self::watchCalls($world, without: ['request.page_cookie', 'request.route']);

            return self::tour($world);
        });
    }

    public function testGoingBackWhereTheSessionStartsBeforeTheRouter(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $world->boot(fn ($app) => $app[Kernel::class]->pushMiddleware(StartSession::class));
            $browser = $world->browser()->through();
            self::page($browser, '/cart', 'cart', fn () => session(['cart' => 'tea']));
            self::page($browser, '/tea', 'tea');

            return [self::miss($browser), self::page($browser, '/plain', null), self::previous($browser)];
        });
    }

    public function testANewPageIsOneCallAndLeavesTheRecordAlone(): void
    {
        $page = [['begin'], [TestApp::COOKIE . '_previous']];
        self::assertOnOurs([$page, $page, $page, true], function (World $world): array {
            $browser = $world->browser()->signIn($world->user());
            $id = $browser->get(fn () => session()->getId());
            $record = fn () => $world->run(fn () => session()->getHandler()->read($id));
            [$before, $calls, $seen] = [$record(), self::watchCalls($world), []];
            foreach (['/tea' => 'tea', '/socks?page=2' => 'socks', '/unnamed' => null] as $path => $name) {
                $cookies = self::open($browser, $path, $name, fn () => Auth::id())->cookies();
                $seen[] = [$calls->exchangeArray([]), $cookies];
            }

            return [...$seen, $record() === $before];
        });
    }

    public function testAPageForSharedCachesStaysSoAndHasNoCookie(): void
    {
        $seen = fn (string $path, string $control): array => [$control, [], World::SHOP . $path];
        $expected = [$seen('/news', 'max-age=60, public'), $seen('/cdn', 'no-cache, private')];
        self::assertOnOurs($expected, function (World $world): array {
            $browser = $world->browser()->signIn($world->user());
            $pages = [
                '/news' => ['Cache-Control' => 'public, max-age=60'],
                '/cdn' => ['Surrogate-Control' => 'max-age=60'],
            ];

            return array_map(function (string $path, array $headers) use ($browser): array {
                self::page($browser, '/tea', 'tea');
                $reply = self::open($browser, $path, 'shared', fn () => response('', 200, $headers));

                return [$reply->header('Cache-Control'), $reply->cookies(), self::previous($browser)[0]];
            }, array_keys($pages), $pages);
        });
    }

    /** @return array<string, mixed> What a script finds after each request. */
    private static function tour(World $world): array
    {
        [$browser, $user] = [$world->browser(), $world->user()];
        $page = fn (string $path, ?string $name, ?Closure $route = null) => fn () =>
            self::page($browser->mayFail(), $path, $name, $route);
        $post = fn (Closure $route) => fn () => $browser->fetch($route, '/action', 'POST')->outcome();
        $steps = [
            'the first write' => $page('/cart', 'cart', fn () => session(['cart' => 'tea'])),
            'a page' => $page('/tea?b=2&a=1', 'tea'),
            'the same again' => $page('/tea?b=2&a=1', 'tea'),
            "the record's page" => $page('/cart', 'cart'),
            'a route with no name' => $page('/plain', null),
            'a write' => $page('/count', 'count', fn () => session()->increment('count')),
            'a redirect' => $page('/old', 'old', fn () => redirect('/new')),
            'a 404' => $page('/tea/9', 'missing', fn () => abort(404)),
            'no route' => fn () => self::miss($browser),
            'a 500' => $page('/broken', 'broken', fn () => throw new RuntimeException()),
            'a script that writes' => $post(fn () => session()->increment('count')),
            'a form that goes back' => $post(fn () => back()->with('status', 'Saved')),
            'the page with its message' => $page('/saved', 'saved'),
            'one more page' => $page('/form', 'form'),
            "a script that names the record's" => $post(fn () => session()->setPreviousUrl(World::SHOP . '/saved')),
            'the login form' => $page('/sign-in', 'sign-in'),
            'a login' => $post(fn () => (bool) Auth::loginUsingId($user)),
            'a page that changes the id' => $page('/callback', 'callback', fn () => session()->regenerate()),
            'a long address' => $page('/search?q=' . str_repeat('t', 600), 'search'),
            'a public page' => $page('/news', 'news', fn () => response('')->setPublic()),
            'a private one' => $page('/orders', 'orders'),
            'a page that saves and starts again' => $page('/wait', 'wait', fn () => [
                session()->save(),
                session()->start(),
                self::look(),
            ]),
            'a page that forgets the route' => $page('/odd', 'odd', fn () => session()->forget('_previous.route')),
            'a page that empties the session' => $page('/reset', 'reset', fn () => [
                session()->invalidate(),
                session(['cart' => 'socks', '_token' => csrf_token() ?? str_repeat('t', 40)]),
            ]),
        ];

        return array_map(fn (Closure $step): array => [$step(), self::previous($browser)], $steps);
    }

    /** @return list<mixed> */
    private static function look(): array
    {
        $route = TestApp::isModern() ? session()->previousRoute() : null;

        return [session()->previousUrl(), $route, url()->previous(), back()->getTargetUrl()];
    }

    /** @return list<mixed> */
    private static function previous(Browser $browser): array
    {
        return $browser->fetch(self::look(...))->value;
    }

    /** @return array{int, mixed} */
    private static function page(Browser $browser, string $path, ?string $name, ?Closure $route = null): array
    {
        [$status, $value] = self::open($browser, $path, $name, $route ?? self::look(...))->outcome();

        return [$status, is_object($value) ? null : $value];
    }

    /** Asks for a page that no route matches, and returns the status. */
    private static function miss(Browser $browser): int
    {
        return $browser->send('GET', '/gone', fn () => '', options: fn ($it) => $it->domain('other.test'))->status;
    }

    private static function open(Browser $browser, string $path, ?string $name, Closure $route): Reply
    {
        return $browser->send('GET', $path, $route, options: fn ($it) => $name === null ? $it : $it->name($name));
    }

    /**
     * @param list<string> $without Fields to leave out, which older gateways ignore and older packages lack.
     * @return ArrayObject<int, string> The names of the calls from here on.
     */
    private static function watchCalls(World $world, array $without = []): ArrayObject
    {
        $calls = new ArrayObject();
        $world->boot(fn ($app) => $app->bind(Gateway::class, fn () => new class ($calls, $without) extends Gateway {
            public function __construct(private readonly ArrayObject $calls, private readonly array $without)
            {
                parent::__construct(GatewayProcess::TOKEN, config('sessionary.url'), 60);
            }

            public function call(string $name, array $fields): array
            {
                $this->calls[] = $name;

                return parent::call($name, Arr::except($fields, $this->without));
            }
        }));

        return $calls;
    }
}
