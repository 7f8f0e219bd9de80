<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Closure;
use Illuminate\Session\Store;
use Illuminate\Support\Carbon;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;
use Throwable;

/** The store's methods on data: what each returns, what it leaves, and what the next pages find. */
final class StoreTest extends ScenarioTestCase
{
    public function testReading(): void
    {
        self::compare(fn (Store $session) => [
            [$session->get('user.name'), $session->get('none', 'default'), $session->get('none', fn () => 'lazy')],
            [$session->has('nothing'), $session->has(['cart', 'user.name']), $session->has(['cart', 'none'])],
            [$session->exists('nothing'), $session->missing('nothing'), $session->missing('user.age')],
            $session->only(['cart', 'none']),
            [$session->isStarted(), $session->getName(), $session->handlerNeedsRequest()],
            TestApp::isModern() ? [$session->hasAny(['none', 'cart']), $session->hasAny('nothing')] : null,
            TestApp::isModern() ? $session->except(['_token', '_previous', '_flash', 'user.name']) : null,
        ]);
    }

    public function testWriting(): void
    {
        self::compare(fn (Store $session) => [
            $session->put('user.address.city', 'Oslo'),
            $session->put(['count.deeper' => 1, '' => 'empty', 'user.name' => null]),
            $session->put('flag'),
            // Laravel 8 renumbers such a key when it loads the session.
            $session->put(TestApp::isModern() ? 7 : 0, 'numbered'),
            $session->replace(['cart' => [3 => 'gap'], 'numbers' => [1.0, 0.1, -0.5, PHP_INT_MAX, '1', 'ø']]),
            [$session->remember('nothing', fn () => 'now something'), $session->remember('cart', fn () => 'unused')],
        ]);
    }

    public function testPushingAndCounting(): void
    {
        self::compare(fn (Store $session) => [
            [$session->push('cart', 'socks'), $session->push('new.list', [1]), $session->push('nothing', 1)],
            $session->push('user', 'numbered'),
            [$session->increment('count'), $session->increment('count', '2'), $session->decrement('count', 0.5)],
            [$session->decrement('debt'), $session->put('text', '41'), $session->increment('text')],
            [$session->put('empty'), $session->increment('empty')],
        ]);
    }

    public function testRemoving(): void
    {
        self::compare(fn (Store $session) => [
            [$session->pull('user.name'), $session->pull('none', 'default'), $session->remove('count')],
            [$session->forget(['cart.0', 'none.deeper']), $session->forget('nothing'), $session->forget(null)],
        ]);
    }

    public function testFlushing(): void
    {
        self::compare(fn (Store $session) => [$session->flush(), $session->all(), $session->put('after', 1)]);
    }

    public function testWhatPhpCannotDoFailsAlikeAndChangesNothing(): void
    {
        self::compare(fn (Store $session) => array_map(function (Closure $misuse): string {
            try {
                $misuse();
            } catch (Throwable $failure) {
                return $failure::class;
            }
        }, [fn () => $session->push('count', 1), fn () => $session->increment('cart')]));
    }

    public function testAnEnumIsAKeyWhereLaravelTakesOne(): void
    {
        $key = TestApp::isModern() ? Key::Cart : Key::Cart->value;
        self::compare(fn (Store $session) => [
            [$session->push($key, 'socks'), $session->has($key), $session->pull($key)],
            [$session->increment($key), $session->forget([$key]), $session->flash($key, 'flashed')],
        ]);
    }

    public function testObjectsComeBackAsTheAppsSerializationHasThem(): void
    {
        self::compare(fn (Store $session) => [
            $session->put('when', Carbon::parse('2024-02-29')),
            $session->put('bag', $bag = collect([1])),
            $bag->push(2)->count(),
            $session->push('bag', 3),
        ]);
    }

    public function testFlashing(): void
    {
        self::compare(fn (Store $session) => [
            [$session->flash('status', 'Saved'), $session->flash('user.name', 'Bo'), $session->flash('done')],
            [$session->now('hint', 'Only here'), $session->now('count', 0), $session->get('hint')],
        ]);
    }

    public function testKeepingFlashData(): void
    {
        self::compare(fn (Store $session) => [$session->now('hint', 1), $session->reflash()]);
        self::compare(fn (Store $session) => [$session->now('hint', 1), $session->keep('notice', 'cart', 'none')]);
        self::compare(fn (Store $session) => [$session->flash('notice', 'Again'), $session->keep([])]);
    }

    public function testWritingOverFlashDataDoesNotMakeItLast(): void
    {
        self::compare(fn (Store $session) => [
            [$session->now('hints', [1]), $session->push('hints', 2)],
            [$session->now('hint', 1), $session->put('hint', 2), $session->put('notice', 'Changed')],
        ]);
    }

    public function testAgeingFlashDataByHand(): void
    {
        self::compare(fn (Store $session) => [$session->flash('a'), $session->ageFlashData(), $session->flash('b')]);
    }

    public function testOldInput(): void
    {
        self::compare(fn (Store $session) => [
            [$session->hasOldInput(), $session->getOldInput(), $session->flashInput(['to' => ['name' => 'Bo']])],
            [$session->hasOldInput('to.name'), $session->getOldInput('to.age', 'default'), old('to.name')],
        ]);
    }

    public function testTheToken(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $renew = fn () => [session()->token(), session()->regenerateToken(), session()->token()];

            return [$browser->token(), $browser->post($renew), $browser->on(World::ACCOUNT)->token()];
        });
    }

    public function testConfirmingThePassword(): void
    {
        self::compare(function (Store $session): array {
            [$before] = [time(), $session->passwordConfirmed()];

            return [$session->pull('auth.password_confirmed_at') >= $before];
        });
    }

    public function testTheSessionsCacheAndMacros(): void
    {
        self::compare(function (Store $session): array {
            if (!TestApp::isModern()) {
                return [method_exists($session, 'cache'), method_exists($session, 'macro')];
            }
            Store::macro('twice', fn (string $key) => $this->increment($key, 2));

            return Carbon::withTestNow('2030-01-01', fn () => [
                [$session->cache()->put('rate', 1, 60), $session->cache()->increment('rate'), $session->twice('count')],
                [$session->cache()->forever('gone', 1), $session->cache()->forget('gone')],
            ]);
        });
    }

    public function testSavingEarlyAndStartingAgainShowsOthersWrites(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $seen = $browser->post(function () use ($browser): array {
                session(['progress' => 1]);
                session()->save();
                $isStarted = session()->isStarted();
                $others = $browser->get(fn () => session()->increment('progress'));
                session()->start();

                return [$isStarted, $others, session()->increment('progress')];
            });

            return [$seen, $browser->get(fn () => session('progress'))];
        });
    }

    /** @param Closure(Store): mixed $use */
    private static function compare(Closure $use): void
    {
        $data = fn () => array_diff_key(session()->all(), ['_token' => 1, '_previous' => 1, '_flash' => 1]);
        foreach (TestApp::isModern() ? ['json', 'php'] : ['php'] as $serialization) {
            self::assertAsInLaravel(function (World $world) use ($use, $data, $serialization): array {
                $shop = $world->serialization($serialization)->browser();
                $shop->get(function (): void {
                    session(['cart' => ['tea'], 'user' => ['name' => 'Ada'], 'count' => 1, 'nothing' => null]);
                    session()->flash('notice', 'Hello');
                });
                $during = $shop->get(fn () => [$use(session()->driver()), $data()]);

                return [$during, $shop->on(World::ACCOUNT)->get($data), $shop->get($data)];
            });
        }
    }
}
