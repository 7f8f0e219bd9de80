<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Closure;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;
use Illuminate\Support\Facades\Session;
use PHPUnit\Framework\AssertionFailedError;
use Sessionary\Gateway;
use Sessionary\Laravel\Realm;
use Sessionary\Laravel\Testing\Devices;
use Sessionary\Tests\Support\FeatureCase;
use Sessionary\Tests\Support\Setup;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** An app's own feature tests, with no gateway, on our driver and on the skeleton's `array`. */
final class TestHelpersTest extends ScenarioTestCase
{
    public function testSettingUpASession(): void
    {
        self::assertAsInLaravel(self::inTests(function (FeatureCase $test): array {
            self::route('/cart', fn () => ['cart' => session('cart'), 'views' => session()->increment('views')]);

            return [
                $test->withSession(['cart' => 'tea'])->get('/cart')->json(),
                $test->session(['cart' => 'socks'])->getJson('/cart')->assertSessionHas('views', 2)->json(),
                $test->get('/cart')->assertSessionHasAll(['cart' => 'socks', 'views'])->json(),
                $test->flushSession()->get('/cart')->assertSessionMissing('cart')->status(),
            ];
        }));
    }

    public function testFormsAndTheirRedirects(): void
    {
        self::assertAsInLaravel(self::inTests(function (FeatureCase $test): array {
            self::route('/form', fn () => [session('status'), session('errors')?->keys(), old('name')]);
            self::route('/save', fn (Request $request) => [
                $request->validate(['name' => 'min:3']),
                back()->with('status', 'Saved'),
            ][1]);
            $test->from('/form');

            return [
                $test->followingRedirects()->post('/save', ['name' => 'Ada'])->json(),
                $test->post('/save', ['name' => 'Ada'])->assertSessionHasNoErrors()->headers->get('Location'),
                $test->post('/save', ['name' => 'A'])
                    ->assertSessionHasErrors('name')
                    ->assertSessionHasErrorsIn('default', 'name')
                    ->assertSessionDoesntHaveErrors('email')
                    ->assertSessionHasInput('name', 'A')
                    ->assertInvalid('name')
                    ->assertCookie(TestApp::COOKIE)
                    ->status(),
            ];
        }));
    }

    public function testMockingTheFacade(): void
    {
        require_once 'Mockery/autoload.php';
        self::assertAsInLaravel(self::inTests(function (): array {
            Session::shouldReceive('get')->with('cart')->andReturn('tea');

            return [Session::get('cart')];
        }));
    }

    public function testSigningInAndOut(): void
    {
        self::assertAsInLaravel(self::inTests(function (FeatureCase $test, User $user): array {
            self::route('/in', fn () => [Auth::login($user, remember: true), session()->regenerate()]);
            self::route('/out', fn () => [Auth::logout(), session()->invalidate()]);
            self::route('/me', fn () => [Auth::id()]);

            $test->post('/in')->assertCookie(Auth::getRecallerName());
            $test->assertAuthenticatedAs($user)->assertAuthenticated()->post('/out');

            return [$test->assertGuest()->get('/me')->json(), $test->actingAs($user)->get('/me')->json()];
        }));
    }

    public function testATestSetsUpDevicesAndAssertsOnThem(): void
    {
        $expected = [[true, false, false], 'Safari', [true, false], 1, [401, 0]];
        self::assertOnOurs($expected, self::inTests(function (FeatureCase $test, User $user): array {
            self::route('/devices', fn () => session()->devices());
            self::route('/revoke/{handle}', fn ($it) => [session()->revokeDevice($it), session()->revokeDevice($it)]);
            self::route('/others', fn () => [session()->revokeOtherDevices()]);
            self::route('/ban', fn (Gateway $gateway) => [$gateway->revokeAllDevices(Auth::id()), Auth::user()->id]);
            [$laptop, $phone, $strangers] = [Devices::add($user), Devices::add($user, 'Safari'), Devices::add('bo')];

            $listed = $test->actingAs($user)->get('/devices');
            $revoked = $test->post("/revoke/$phone->handle")->json();
            Devices::assertRevoked($phone);
            Devices::assertNotRevoked($laptop);
            Devices::assertCount(2, $user);
            $others = $test->post('/others')->json(0);
            $test->post('/ban')->assertOk();
            Devices::assertNotRevoked($strangers);
            $after = [$test->assertGuest()->get('/devices')->status(), count(app(Gateway::class)->devices($user->id))];

            return [$listed->json('*.current'), $listed->json('1.browser'), $revoked, $others, $after];
        }));
    }

    public function testLaravelsOwnWaysToEndDevicesReachTheFake(): void
    {
        self::assertOnOurs([1, 1], self::inTests(function (FeatureCase $test, User $user): array {
            $test->actingAs($user);

            return array_map(function (Closure $end) use ($user): int {
                Devices::add($user);
                $end();

                return count(session()->devices());
            }, [fn () => Auth::logoutOtherDevices(User::PASSWORD), fn () => event(new PasswordReset($user))]);
        }));
    }

    public function testTheFakeKeepsRealmsApart(): void
    {
        self::assertOnOurs([1, 0, 1], self::inTests(function (FeatureCase $test, User $user): array {
            Realm::using(fn () => 'acme');
            $test->actingAs($user);
            $phone = Devices::realm('globex')->add($user);
            $counts = [count(session()->devices()), session()->revokeOtherDevices()];
            $counts[] = app(Gateway::class)->realm('globex')->revokeAllDevices($user->id);
            Devices::assertRevoked($phone);

            return $counts;
        }));
    }

    public function testTheFakesAssertionsCanFail(): void
    {
        self::assertOnOurs(3, self::inTests(function (FeatureCase $test, User $user): int {
            [$kept, $gone, $failures] = [Devices::add($user), Devices::add($user), 0];
            app(Gateway::class)->revokeDevice($user->id, $gone->handle);
            foreach ([['assertRevoked', $kept], ['assertNotRevoked', $gone], ['assertCount', 2, $user]] as $call) {
                try {
                    Devices::{$call[0]}(...array_slice($call, 1));
                } catch (AssertionFailedError) {
                    $failures++;
                }
            }

            return $failures;
        }));
    }

    public function testATestCanAskForTheRealGateway(): void
    {
        self::assertOnOurs(1, function (World $world): int {
            $world->browser()->signIn($user = $world->user());
            $world->config(['app.env' => 'testing', 'sessionary.fake' => false]);

            return $world->run(fn (Gateway $gateway) => count($gateway->devices($user)));
        });
    }

    /** @param Closure(FeatureCase, User): mixed $test */
    private static function inTests(Closure $test): Closure
    {
        return function (World $world) use ($test): mixed {
            $driver = $world->setup === Setup::TwoApps ? ['session.driver' => 'array'] : [];
            $user = $world->config(['app.env' => 'testing', 'sessionary.token' => null] + $driver)->user();

            return $world->run(fn () => $test(new FeatureCase(app()), User::find($user)));
        };
    }

    private static function route(string $path, Closure $action): void
    {
        Route::any($path, $action)->middleware('web');
    }
}
