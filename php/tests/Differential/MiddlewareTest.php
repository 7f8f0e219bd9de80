<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use ArrayObject;
use Illuminate\Auth\Middleware\Authenticate;
use Illuminate\Auth\Middleware\RequirePassword;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Foundation\Http\Middleware\PreventRequestsDuringMaintenance;
use Illuminate\Http\Request;
use Illuminate\Session\Middleware\StartSession;
use Illuminate\Support\Arr;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Log;
use Illuminate\Support\Facades\Route;
use RuntimeException;
use Sessionary\Tests\Support\GatewayProcess;
use Sessionary\Tests\Support\Scratch;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

/** Laravel's own middleware, and the redirects that lean on the session. */
final class MiddlewareTest extends ScenarioTestCase
{
    public function testAPostNeedsTheSessionsToken(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            [$browser, $ok] = [$world->browser(), fn () => 'ok'];
            $token = $browser->token();

            return [
                $browser->send('POST', '/a', $ok, ['_token' => $token])->outcome(),
                $browser->with(['X-CSRF-TOKEN' => $token])->send('DELETE', '/a', $ok)->outcome(),
                $browser->fetch($ok, '/a', 'PUT')->outcome(),
                $browser->with(['Sec-Fetch-Site' => 'same-origin'])->send('POST', '/a', $ok)->outcome(),
                $browser->send('POST', '/a', $ok)->outcome(),
                $browser->send('POST', '/a', $ok, ['_token' => $world->browser()->token()])->outcome(),
            ];
        });
    }

    public function testAFailedFormComesBackWithItsErrorsAndInputOnce(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $validate = fn (Request $request) => $request->validateWithBag('signup', ['name' => 'min:3']);
            $page = fn () => [view()->shared('errors')->signup->keys(), old('name'), old('password')];

            return [
                $browser->submit($validate, input: ['name' => 'A', 'password' => 'secret'])->outcome(),
                $browser->get($page, '/form'),
                $browser->get($page, '/form'),
            ];
        });
    }

    public function testAGuestReturnsToThePageThatAskedForALogin(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            [$browser, $user] = [$world->browser(), $world->user()];
            $account = $browser->through('web', Authenticate::class);
            $asked = $account->open(fn () => 'orders', '/orders?page=2')->outcome();
            $login = $browser->submit(fn () => tap(redirect()->intended(), fn () => Auth::loginUsingId($user)));

            return [$asked, $login->outcome(), $account->get(fn () => [Auth::id(), session('url.intended')])];
        });
    }

    public function testAConfirmedPasswordCountsOnEverySite(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $world->boot(fn () => Route::get('/confirm', fn () => '')->name('password.confirm'));
            $browser = $world->browser()->signIn($world->user());
            $secret = fn ($site) => $browser->on($site)->through('web', RequirePassword::class)->open(fn () => 1);
            $before = $secret(World::SHOP)->outcome();
            $browser->post(fn () => session()->passwordConfirmed());

            return [$before, $secret(World::SHOP)->outcome(), $secret(World::ACCOUNT)->outcome()];
        });
    }

    public function testThePreviousPage(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $previous = fn () => [session()->previousUrl(), url()->previous(), TestApp::isModern() ? [
                session()->previousRoute(),
                session()->hasPreviousUri() ? (string) session()->previousUri() : null,
            ] : null];
            $page = fn (string $path, string $name, ?callable $route = null) =>
                $browser->send('GET', $path, $route ?? $previous, options: fn ($it) => $it->name($name))->value;
            $page('/cart?b=2&a=1', 'cart', fn () => session(['cart' => 'tea']));

            return [
                [$page('/tea/1', 'tea'), $page('/tea/2', 'tea'), $page('/tea/2', 'tea'), $page('/socks', 'socks')],
                [$browser->fetch($previous)->value, $browser->fetch($previous)->value],
                [$page('/own', 'own', fn () => session()->setPreviousUrl('/elsewhere')), $page('/next', 'next')],
                $browser->fetch(fn () => session()->setPreviousUrl(request()->fullUrl()))->value,
                TestApp::isModern() ? $browser->fetch(fn () => session()->setPreviousRoute('script'))->value : null,
                $page('/last', 'last'),
            ];
        });
    }

    public function testABlockingRouteHoldsTheSessionsLock(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->mayFail();
            $browser->token();
            $block = fn (callable $it) => $browser->send('GET', '/pay', $it, options: fn ($it) => $it->block(60, 0));

            return [$block(fn () => $block(fn () => 'inner')->outcome())->outcome(), $block(fn () => 1)->outcome()];
        });
    }

    public function testARouteThatThrowsOrAbortsKeepsItsWrites(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->mayFail();

            return [
                $browser->open(fn () => [session()->increment('tries'), throw new RuntimeException()])->status,
                $browser->open(fn () => [session()->increment('tries'), abort(403)])->status,
                $browser->get(fn () => session('tries')),
            ];
        });
    }

    public function testStartingTwiceOrNotAtAll(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $world->register(fn ($app) => $app->bind('again', fn ($app) => $app[StartSession::class]));
            [$browser, $count] = [$world->browser(), fn () => session()->increment('count')];
            $twice = $browser->through('web', 'again');

            return [$twice->get($count), $twice->get($count), $browser->through()->get($count), $browser->get($count)];
        });
    }

    public function testAPrecognitiveRequestStoresNothing(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $browser->post(fn () => session()->flash('status', 'Saved'));
            $browser->fetch(fn (Request $request) => [
                $request->attributes->set('precognitive', true),
                session(['stray' => session('status')]),
            ]);

            return $browser->get(fn () => [session('status'), session('stray')]);
        });
    }

    public function testOneAppInMaintenanceLeavesTheOtherUp(): void
    {
        self::assertOnOurs([503, 200, true], function (World $world): array {
            $user = $world->user();
            $shop = $world->browser()->on(World::ACCOUNT)->signIn($user)->on(World::SHOP);
            $storage = Scratch::folder();
            mkdir("$storage/framework");
            file_put_contents("$storage/framework/down", '{}');
            $world->register(fn ($app) => config('app.url') === World::ACCOUNT && $app->useStoragePath($storage));
            $world->boot(fn ($app) => $app[Kernel::class]->prependMiddleware(PreventRequestsDuringMaintenance::class));
            $down = $shop->on(World::ACCOUNT)->mayFail()->open(fn () => '')->status;

            return [$down, $world->browser()->open(fn () => '')->status, $shop->user() === $user];
        });
    }

    public function testImagesAndPollsLeaveTheMessageAndThePreviousUrl(): void
    {
        [$stock, $ours] = [[null, World::SHOP . '/avatar'], ['Saved', World::SHOP . '/form']];
        self::assertDiffers(Promise::FlashWaits, $stock, $ours, function (World $world): array {
            $browser = $world->browser();
            $browser->post(fn () => session()->flash('status', 'Saved'));
            $browser->with(['Sec-Fetch-Dest' => 'image', 'Accept' => 'image/*'])->open(fn () => '', '/avatar');

            return $browser->get(fn () => [session('status'), session()->previousUrl()]);
        });
    }

    public function testSavingEarlyDoesNotUseUpAMessage(): void
    {
        self::assertDiffers(Promise::FlashWaits, null, 'Saved', function (World $world): ?string {
            $browser = $world->browser();
            $browser->post(fn () => [session()->flash('status', 'Saved'), session()->save()]);

            return $browser->get(fn () => session('status'));
        });
    }

    public function testAGuestWhoStoresNothingGetsNoSession(): void
    {
        self::assertDiffers(Promise::NothingForNothing, true, false, function (World $world): bool {
            $world->browser()->get(fn () => '');

            return in_array(TestApp::COOKIE, $world->browser()->fetch(fn () => session('cart'))->cookies(), true);
        });
    }

    public function testTheCookieIsSentOnlyWhenItIsDue(): void
    {
        self::assertDiffers(Promise::NothingForNothing, true, false, function (World $world): bool {
            $browser = $world->browser();
            $browser->token();

            return in_array(TestApp::COOKIE, $browser->open(fn () => '')->cookies(), true);
        });
    }

    public function testAFormFromAnotherSiteCannotReplaceTheSession(): void
    {
        self::assertDiffers(Promise::CrossSitePosts, true, false, function (World $world): bool {
            $post = $world->browser()->with(['Sec-Fetch-Site' => 'cross-site'])->through(StartSession::class);

            return in_array(TestApp::COOKIE, $post->send('POST', '/paid', fn () => session(['a' => 1]))->cookies());
        });
    }

    public function testAnOutageIs503AndSignsNobodyOut(): void
    {
        self::assertDiffers(Promise::OutageIsNoLogout, [500, true], [503, true], function (World $world): array {
            $browser = $world->browser()->signIn($user = $world->user());
            $working = $world->configOf(World::SHOP) + ['session.table' => 'sessions'];
            $world->config(['session.table' => 'gone', 'sessionary.url' => 'http://' . GatewayProcess::freeAddress()]);
            $status = $browser->mayFail()->open(fn () => '')->status;
            $world->config(Arr::only($working, ['session.table', 'sessionary.url']));

            return [$status, $browser->user() === $user];
        });
    }

    public function testALifetimeThatARequestSetsIsNamedInTheLog(): void
    {
        self::assertDiffers(Promise::GatewayDecides, [false, 0], [true, 1], function (World $world): array {
            [$browser, $warnings] = [$world->browser(), new ArrayObject()];
            $world->boot(fn () => Log::listen(fn ($entry) => $warnings->append($entry->message)));
            $browser->get(fn () => [config(['session.lifetime' => 1]), session(['a' => 1])]);

            return [
                isset($browser->after(5)->cookies()[TestApp::COOKIE]),
                count(preg_grep('/session\.lifetime/', $warnings->getArrayCopy())),
            ];
        });
    }
}
