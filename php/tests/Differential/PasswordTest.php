<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Auth\Middleware\Authenticate;
use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Hash;
use Sessionary\Tests\Support\Browser;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** `auth.session`, and what a change of password ends. */
final class PasswordTest extends ScenarioTestCase
{
    public function testAUserStaysSignedInOnBothAppsUntilThePasswordChanges(): void
    {
        foreach ([[World::SHOP, World::ACCOUNT], [World::ACCOUNT, World::SHOP]] as [$first, $second]) {
            foreach ([false, true] as $remember) {
                $seen = self::assertAsInLaravel(static function (World $world) use ($first, $second, $remember): array {
                    $browser = self::checked($world)->on($first)->signIn($user = $world->user(), $remember);
                    $seen = array_map(static fn ($site) => $browser->on($site)->user(), [$first, $second, $first]);
                    self::changePassword($world, $user);

                    return [$seen === [$user, $user, $user], $browser->on($second)->user(), $browser->user()];
                });
                self::assertSame([true, null, null], $seen);
            }
        }
    }

    public function testAChangedPasswordSignsOutOnAnAppThatTheUserHasYetToOpen(): void
    {
        self::assertSame([true, null], self::assertAsInLaravel(static function (World $world): array {
            $browser = self::checked($world)->signIn($user = $world->user());
            $before = $browser->user();
            self::changePassword($world, $user);

            return [$before === $user, $browser->on(World::ACCOUNT)->user()];
        }));
    }

    public function testTheDeviceThatChangesThePasswordStaysSignedIn(): void
    {
        self::assertSame([true, true, null], self::assertAsInLaravel(static function (World $world): array {
            $user = $world->user();
            [$own, $other] = [self::checked($world)->signIn($user), self::checked($world)->signIn($user)];
            $other->user();
            $own->post(static fn () => Auth::user()->update(['password' => Hash::make('new')]));

            return [$own->on(World::ACCOUNT)->user() === $user, $own->user() === $user, $other->user()];
        }));
    }

    /** Jetstream's routes have `auth:sanctum`, so the mark is named after a guard that has no login key. */
    public function testTheMarkOfAGuardThatPassesOnAnothersUser(): void
    {
        self::assertSame([true, true, null], self::assertAsInLaravel(static function (World $world): array {
            $world->config(['auth.guards.relay' => ['driver' => 'relay']])->boot(static function ($app): void {
                Auth::viaRequest('relay', static fn () => Auth::guard('web')->user());
                $app->instance('checks', new class ($app['auth']) extends AuthenticateSession {
                    protected function guard()
                    {
                        return Auth::guard('web');
                    }
                });
            });
            $browser = $world->browser()->through('web', Authenticate::class . ':relay', 'checks');
            $browser->signIn($user = $world->user());
            $seen = [$browser->user() === $user, $browser->on(World::ACCOUNT)->user() === $user];
            self::changePassword($world, $user);

            return [...$seen, $browser->user()];
        }));
    }

    public function testTheAppReadsBackItsOwnMarkOrTheHashThatItPut(): void
    {
        self::assertAsInLaravel(static function (World $world): array {
            $browser = self::checked($world)->signIn($world->user());
            $written = $browser->get(static fn () => session('password_hash_web'));
            $browser->on(World::ACCOUNT)->user();
            $plain = $browser->through('web');
            $isOwn = $plain->get(static fn () => Auth::check() && session('password_hash_web') === $written);
            $plain->post(static fn () => session()->put('password_hash_web', Auth::user()->getAuthPassword()));
            $isHash = $plain->get(static fn () => Auth::user()->password === session('password_hash_web'));

            return [$isOwn, $isHash, $browser->on(World::ACCOUNT)->user()];
        });
    }

    public function testOtherDevicesEndEvenWithoutTheMiddleware(): void
    {
        $ways = [
            static fn () => Auth::logoutOtherDevices(User::PASSWORD),
            static fn () => event(new PasswordReset(Auth::user())),
        ];
        foreach ($ways as $way) {
            $scenario = static function (World $world) use ($way): array {
                [$own, $other] = [$world->browser()->signIn($user = $world->user()), $world->browser()->signIn($user)];
                $own->post($way);

                return [$own->user() === $user, $other->user() === $user];
            };
            self::assertDiffers(Promise::OtherDevicesEnd, [true, true], [true, false], $scenario);
        }
    }

    public static function changePassword(World $world, int $user): void
    {
        $world->run(static fn () => User::whereKey($user)->update(['password' => Hash::make('new')]));
    }

    private static function checked(World $world): Browser
    {
        return $world->browser()->through('web', AuthenticateSession::class);
    }
}
