<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Auth\Events\Login;
use Illuminate\Auth\Middleware\Authenticate;
use Illuminate\Auth\SessionGuard;
use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Event;
use Illuminate\Support\Str;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** Remember-me. */
final class RememberTest extends ScenarioTestCase
{
    public function testARecallIsAnnouncedOnceAndPassesThePasswordCheck(): void
    {
        self::assertSame([true, false, false, 1], self::assertAsInLaravel(static function (World $world): array {
            $browser = $world->browser()->signIn($world->user(), true);
            $browser->on(World::ACCOUNT)->user();
            $logins = 0;
            $world->boot(static function () use (&$logins): void {
                Event::listen(Login::class, static function () use (&$logins): void {
                    $logins++;
                });
            });
            $browser = $browser->nextDay()->through('web', Authenticate::class, AuthenticateSession::class);
            $via = static fn (string $site) => $browser->on($site)->get(static fn () => Auth::viaRemember());

            return [$via(World::SHOP), $via(World::SHOP), $via(World::ACCOUNT), $logins];
        }));
    }

    public function testAFormOnThePageThatRecalledGoesThrough(): void
    {
        self::assertSame([200, true], self::assertAsInLaravel(static function (World $world): array {
            $browser = $world->browser()->signIn($world->user(), true)->nextDay();
            $token = $browser->get(static fn () => Auth::check() ? csrf_token() : null);

            return $browser->send('POST', '/action', static fn () => Auth::check(), ['_token' => $token])->outcome();
        }));
    }

    /** Laravel 8 accepts its cookie after a change of password. We refuse ours there too. */
    public function testAChangedPasswordOrTokenOrADeletedUserEndsIt(): void
    {
        $changes = [
            PasswordTest::changePassword(...),
            static fn ($world, $id) => $world->run(fn () => User::whereKey($id)->update(['remember_token' => 'other'])),
            static fn ($world, $id) => $world->run(fn () => User::destroy($id)),
        ];
        foreach ($changes as $change) {
            $scenario = static function (World $world) use ($change): array {
                $browser = $world->browser()->signIn($user = $world->user(), true);
                $browser->on(World::ACCOUNT)->user();
                $change($world, $user);
                $browser->nextDay()->get(static fn () => session(['cart' => 'tea']));
                $users = [$browser->user(), $browser->on(World::ACCOUNT)->user()];

                return [...$users, $browser->get(static fn () => session('cart'))];
            };
            if (method_exists(SessionGuard::class, 'hashPasswordForCookie')) {
                self::assertAsInLaravel($scenario);
            }
            self::assertOnOurs([null, null, 'tea'], $scenario);
        }
    }

    public function testACopyOfTheCookieFromBeforeAChangeOfPasswordCannotJoinTheLiveSession(): void
    {
        self::assertOnOurs([null], static function (World $world): array {
            $own = $world->browser()->through('web', AuthenticateSession::class)->signIn($world->user(), true);
            $thief = $own->copy()->nextDay();
            $own->post(static fn () => Auth::user()->update(['password' => 'another hash']));

            return [$thief->through('web')->user()];
        });
    }

    public function testAGuardIsRememberedForItsOwnSpan(): void
    {
        self::assertSame([true, null], self::assertAsInLaravel(static function (World $world): array {
            $world->config(['auth.guards.web.remember' => 180]);
            $browser = $world->browser()->signIn($user = $world->user(), true)->onlyRemembered();

            return [$browser->copy()->after(179)->user() === $user, $browser->after(181)->user()];
        }));
    }

    public function testEachGuardIsRemembered(): void
    {
        self::assertAsInLaravel(static function (World $world): array {
            $world->config(['auth.guards.admin' => ['driver' => 'session', 'provider' => 'users']]);
            [$browser, $admin] = [$world->browser()->signIn($world->user(), true), $world->user()];
            $browser->post(static fn () => Auth::guard('admin')->loginUsingId($admin, true));
            $both = static fn () => [Auth::id(), Auth::guard('admin')->id(), Auth::guard('admin')->viaRemember()];
            $recalled = $browser->nextDay()->get($both);
            $browser->post(static fn () => Auth::logout());

            return [$recalled, $browser->nextDay()->get($both)];
        });
    }

    public function testALogoutLeavesOtherDevicesRemembered(): void
    {
        self::assertDiffers(Promise::TokenPerDevice, [false, false], [false, true], static function (World $world) {
            $user = $world->user();
            [$own, $other] = [$world->browser()->signIn($user, true), $world->browser()->signIn($user, true)];
            $own->signOut();

            return [$own->user() === $user, $other->nextDay()->user() === $user];
        });
    }

    public function testANewTokenJustBeforeALogoutEndsAllOfThem(): void
    {
        self::assertSame([null], self::assertAsInLaravel(static function (World $world): array {
            $user = $world->user();
            [$own, $other] = [$world->browser()->signIn($user, true), $world->browser()->signIn($user, true)];
            $own->post(static function (): void {
                User::whereKey(Auth::id())->update(['remember_token' => Str::random(60)]);
                Auth::logout();
            });

            return [$other->nextDay()->user()];
        }));
    }

    public function testAnAppWithItsOwnCopyOfTheUsersCanLeaveTheChecksOut(): void
    {
        self::assertOnOurs([true], static function (World $world): array {
            $browser = $world->config(['sessionary.check_recalls' => false])->browser();
            $browser->signIn($user = $world->user(), true);
            PasswordTest::changePassword($world, $user);

            return [$browser->nextDay()->user() === $user];
        });
    }
}
