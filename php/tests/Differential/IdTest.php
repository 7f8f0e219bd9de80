<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Session\NullSessionHandler;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Session;
use LogicException;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

/** The session's id, and the ways to change it. */
final class IdTest extends ScenarioTestCase
{
    public function testAGuestsIdLastsOnceTheAppHasAskedForIt(): void
    {
        $ids = self::assertAsInLaravel(function (World $world): array {
            $shop = $world->browser();
            $id = fn () => TestApp::isModern() ? session()->id() : session()->getId();

            return [$shop->get($id), $shop->fetch($id)->value, $shop->on(World::ACCOUNT)->get($id)];
        });
        self::assertSame(['<1>', '<1>', '<1>'], $ids);
    }

    public function testEachWayToChangeTheIdLeavesTheDataAndTheTokenThatLaravelLeaves(): void
    {
        $changes = [
            fn () => session()->migrate(),
            fn () => session()->migrate(true),
            fn () => session()->regenerate(),
            fn () => session()->regenerate(true),
            fn () => [session()->setId(null), session()->setExists(false)],
            fn () => [session()->invalidate(), session()->regenerateToken()],
        ];
        foreach ($changes as $change) {
            self::assertAsInLaravel(function (World $world) use ($change): array {
                $state = fn () => [session()->getId(), csrf_token(), session('cart')];
                $shop = $world->browser();
                $shop->get(fn () => session(['cart' => 'tea']));
                $states = [$shop->get($state), $shop->post(fn () => [$change(), $state()])];

                return [...$states, $shop->get($state), $shop->on(World::ACCOUNT)->get($state)];
            });
        }
    }

    public function testTheOldIdEndsEvenIfTheAppDoesNotAskForThat(): void
    {
        self::assertDiffers(Promise::EndedStaysEnded, 'tea', null, function (World $world): ?string {
            $browser = $world->browser();
            $old = $browser->post(fn () => tap(session()->getId(), fn () => session(['cart' => 'tea'])));
            $browser->post(fn () => session()->regenerate());

            return $world->run(fn () => [Session::setId($old), Session::start(), session('cart')][2]);
        });
    }

    public function testSayingWhatIsSoAlreadyChangesNothing(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();

            return [$browser->post(fn () => [
                [session()->isValidId(session()->getId()), session()->isValidId('short'), session()->getId()],
                [session()->setId(session()->getId()), session()->setName(session()->getName())],
                [session()->setExists(true), session()->setRequestOnHandler(request()), session(['cart' => 'tea'])],
            ]), $browser->get(fn () => [session()->getId(), session('cart')])];
        });
    }

    public function testARequestCannotTakeOverAnotherSession(): void
    {
        self::assertDiffers(Promise::GatewayDecides, 'tea', 'refused', function (World $world): string {
            $id = $world->browser()->post(fn () => tap(session()->getId(), fn () => session(['cart' => 'tea'])));

            return $world->browser()->get(
                fn () => self::unlessRefused(fn () => [session()->setId($id), session()->start(), session('cart')][2]),
            );
        });
    }

    public function testTheCookiesNameAndTheHandlerCannotBeSwapped(): void
    {
        $swaps = [fn () => session()->setName('other')];
        if (TestApp::isModern()) {
            $swaps[] = fn () => session()->setHandler(new NullSessionHandler());
        }
        foreach ($swaps as $swap) {
            $route = fn () => self::unlessRefused(fn () => [$swap(), 'done'][1]);
            self::assertDiffers(Promise::GatewayDecides, 'done', 'refused', fn ($it) => $it->browser()->get($route));
        }
    }

    public function testAJobOpensASessionByItsId(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->signIn($world->user());
            $id = $browser->get(fn () => tap(session()->getId(), fn () => session(['export' => 'queued'])));
            $seen = $world->run(function () use ($id): array {
                Session::setId($id);
                Session::start();
                $seen = [Auth::id(), session('export'), session(['export' => 'done'])];
                Session::save();

                return $seen;
            });

            return [$seen, $browser->get(fn () => [Auth::id(), session('export')])];
        });
    }

    public function testAJobThatNamesNoSessionNeedsNoGateway(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $user = $world->config(['sessionary.token' => null])->user();

            return $world->run(fn () => [
                [Session::start(), Auth::loginUsingId($user)->getKey(), Session::invalidate(), Session::start()],
                [Session::save(), Session::getId()],
            ]);
        });
    }

    private static function unlessRefused(callable $attempt): string
    {
        try {
            return $attempt();
        } catch (LogicException) {
            return 'refused';
        }
    }
}
