<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Closure;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\DB;
use Sessionary\Gateway;
use Sessionary\Laravel\Realm;
use Sessionary\Tests\Support\Browser;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** A middleware gives each tenant a database of its own, in which the same id is another person. */
final class TenantTest extends ScenarioTestCase
{
    public function testTenantsAreApartOnceTheAppNamesARealm(): void
    {
        self::assertSame([null, true, true], self::assertAsInLaravel(static function (World $world): array {
            $user = self::addTenants($world, static fn (Request $request) => $request->header('Tenant'));
            [$one, $two] = [self::of($world, 'one')->signIn($user, true), self::of($world, 'two')->signIn($user, true)];
            $crossed = $one->copy()->with(['Tenant' => 'two'])->user();
            $one->post(static fn () => Auth::logoutOtherDevices(User::PASSWORD));

            return [$crossed, $one->on(World::ACCOUNT)->user() === $user, $two->nextDay()->user() === $user];
        }));
    }

    public function testAJobRevokesTheDevicesOfItsOwnTenant(): void
    {
        self::assertOnOurs([1, null, true], static function (World $world): array {
            $user = self::addTenants($world, static fn () => config('tenant'));
            [$one, $two] = [self::of($world, 'one')->signIn($user), self::of($world, 'two')->signIn($user)];
            $revoked = $world->run(static function (Gateway $gateway) use ($user): int {
                config(['tenant' => 'one']);

                return $gateway->revokeAllDevices($user);
            });

            return [$revoked, $one->user(), $two->user() === $user];
        });
    }

    public function testWithNoRealmTheErrorSaysWhatToAdd(): void
    {
        self::assertOnOurs([true, true], static function (World $world): array {
            $user = self::addTenants($world, null);
            $late = $world->browser()->signIn($user)->with(['Late-Tenant' => 'one'])->through('web', 'tenancy');

            return [self::failsWith(self::of($world, 'one'), 'Realm::using('), self::failsWith($late, 'Realm::using(')];
        });
    }

    public function testATenantThatIsChosenAfterTheSessionHasStartedIsAnError(): void
    {
        self::assertOnOurs([true], static function (World $world): array {
            $user = self::addTenants($world, static fn () => config('tenant'));
            $late = $world->browser()->signIn($user)->with(['Late-Tenant' => 'one'])->through('web', 'tenancy');

            return [self::failsWith($late, 'before StartSession')];
        });
    }

    public function testALoginThatEitherErrorStopsIsNotStored(): void
    {
        foreach ([null, static fn () => config('tenant')] as $realm) {
            self::assertOnOurs([500, null], static function (World $world) use ($realm): array {
                [$user, $browser] = [self::addTenants($world, $realm), $world->browser()];
                $late = $browser->with(['Late-Tenant' => 'one'])->through('web', 'tenancy')->mayFail();

                return [$late->submit(static fn () => Auth::loginUsingId($user))->status, $browser->user()];
            });
        }
    }

    public function testOtherDatabasesMayChangeWhileTheUsersStayWhereTheyAre(): void
    {
        self::assertOnOurs([true], static function (World $world): array {
            $central = ['driver' => 'database', 'table' => 'users', 'connection' => 'sqlite'];
            $world->config(['auth.providers.users' => $central]);
            $user = self::addTenants($world, null);

            return [self::of($world, 'one')->signIn($user)->user() === $user];
        });
    }

    public function testACallbackThatGivesNoNameIsAnError(): void
    {
        self::assertOnOurs([true], static function (World $world): array {
            self::addTenants($world, static fn () => false);

            return [self::failsWith($world->browser(), 'not bool')];
        });
    }

    private static function of(World $world, string $tenant): Browser
    {
        return $world->browser()->with(['Tenant' => $tenant]);
    }

    private static function failsWith(Browser $browser, string $words): bool
    {
        $error = $browser->mayFail()->open(static fn () => Auth::id())->response->exception ?? null;

        return str_contains((string) $error?->getMessage(), $words);
    }

    /** Returns the id of a user that each of them has. */
    private static function addTenants(World $world, ?Closure $realm): int
    {
        $user = $world->user();
        array_map(static fn (string $tenant) => copy($world->database, "$world->database.$tenant"), ['one', 'two']);
        $middleware = static fn (string $header) => static function ($request, $next) use ($world, $header) {
            if ($tenant = $request->header($header)) {
                $database = ['driver' => 'sqlite', 'database' => "$world->database.$tenant", 'synchronous' => 'off'];
                config(['tenant' => $tenant, 'database.connections.tenant' => $database]);
                DB::setDefaultConnection('tenant');
            }

            return $next($request);
        };
        $world->boot(static function ($app) use ($middleware, $realm): void {
            $app[Kernel::class]->prependMiddleware($middleware('Tenant'));
            $app->instance('tenancy', $middleware('Late-Tenant'));
            $realm && Realm::using($realm);
        });

        return $user;
    }
}
