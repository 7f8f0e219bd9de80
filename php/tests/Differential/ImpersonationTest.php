<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Auth\SessionGuard;
use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Support\Facades\Auth;
use Sessionary\Gateway;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** Impersonation packages swap in a subclass of the guard, which changes users without any event. */
final class ImpersonationTest extends ScenarioTestCase
{
    public function testAnAdministratorBecomesAUserAndComesBack(): void
    {
        self::assertAsInLaravel(static function (World $world): array {
            [$admin, $user] = [$world->user(), $world->user()];
            $browser = self::swapGuard($world)->browser()->through('web', AuthenticateSession::class)->signIn($admin);
            $look = static fn (string $site) => $browser->on($site)->get(static fn () => [Auth::id(), session('by')]);
            $become = static fn ($id, $by) => $browser->through('web')->post(static function () use ($id, $by): void {
                Auth::become(User::find($id));
                session()->forget('password_hash_web');
                session(['by' => $by]);
            });

            $seen = [$look(World::SHOP)];
            $become($user, $admin);
            $seen = [...$seen, $look(World::SHOP), $look(World::ACCOUNT)];
            $become($admin, null);

            return [...$seen, $look(World::ACCOUNT), $look(World::SHOP), $browser->signOut()->user()];
        });
    }

    public function testALoginByTheSubclassIsSharedRememberedListedAndRevoked(): void
    {
        self::assertOnOurs([true, true, 1, null], static function (World $world): array {
            $browser = self::swapGuard($world, World::SHOP)->browser()->signIn($user = $world->user(), true);

            return [
                $browser->on(World::ACCOUNT)->user() === $user,
                $browser->nextDay()->get(static fn () => Auth::check() && Auth::viaRemember()),
                $world->run(static fn (Gateway $gateway) => $gateway->revokeAllDevices($user)),
                $browser->user(),
            ];
        });
    }

    public function testALoginThatIsStoredUnderTheSubclassesKeyCarriesOn(): void
    {
        self::assertOnOurs([true, 1, null], static function (World $world): array {
            [$browser, $user] = [self::swapGuard($world)->browser(), $world->user()];
            $browser->post(static fn () => session()->tell('put', Auth::getName(), $user));

            return [
                $browser->user() === $user,
                $world->run(static fn (Gateway $gateway) => $gateway->revokeAllDevices($user)),
                $browser->user(),
            ];
        });
    }

    /** On both sites, or on one. As in those packages, the guard is not given the app's key. */
    private static function swapGuard(World $world, string $site = ''): World
    {
        $world->config(['auth.guards.web.driver' => 'swapped'], $site);

        return $world->boot(static fn () => Auth::extend('swapped', function ($app, $name) {
            $guard = new class ($name, Auth::createUserProvider('users'), $app['session.store']) extends SessionGuard {
                public function become(User $user): void
                {
                    $this->clearUserDataFromStorage();
                    $this->updateSession($user->getAuthIdentifier());
                    $this->setUser($user);
                }
            };
            $guard->setCookieJar($app['cookie']);
            $guard->setDispatcher($app['events']);

            return $guard->setRequest($app->refresh('request', $guard, 'setRequest'));
        }));
    }
}
