<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Auth\Middleware\Authenticate;
use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Hash;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** What Fortify, Sanctum, Jetstream and stancl/tenancy assume of a session. The routes do as theirs do. */
final class StarterKitTest extends ScenarioTestCase
{
    public function testASecondFactorCompletesALoginThatTheSessionHasHeld(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            [$browser, $user] = [$world->browser(), $world->user()];
            $browser->post(fn () => session()->put(['login.id' => $user, 'login.remember' => true]), '/login');
            $challenge = $browser->get(fn () => [session()->has('login.id'), Auth::id()]);
            $browser->post(function (): void {
                $user = User::find(session()->get('login.id'));
                session()->forget('login.id');
                Auth::login($user, session()->pull('login.remember', false));
                session()->regenerate();
            });

            return [$challenge, $browser->get(fn () => [Auth::id(), session('login')]), $browser->after()->user()];
        });
    }

    public function testASinglePageAppFetchesTheXsrfCookieAndSignsInAndOut(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            // Sanctum says this on every request.
            $world->boot(fn () => config(['session.http_only' => true, 'session.same_site' => 'lax']));
            [$app, $user] = [$world->browser(), $world->user()];
            $post = fn ($route) => $app->fetch($route, '/api', 'POST')->outcome();
            $me = fn () => $app->through('web', Authenticate::class)->fetch(fn () => Auth::id())->outcome();
            $app->fetch(fn () => response()->noContent(), '/sanctum/csrf-cookie');

            return [
                [$me(), $post(fn () => [Auth::loginUsingId($user)->id, session()->regenerate()])],
                [$me(), $post(fn () => session()->increment('posts'))],
                [$post(fn () => [Auth::logout(), session()->invalidate(), session()->regenerateToken()]), $me()],
                [$post(fn () => Auth::loginUsingId($user)->id), $me()],
            ];
        });
    }

    public function testAnApiRequestThatIsNotFromTheFrontEndHasNoSession(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $reply = $world->browser()->through()->fetch(fn () => [request()->hasSession(), Auth::id()]);

            return [$reply->value, $reply->cookies()];
        });
    }

    public function testAUserWhoChangesTheirPasswordStaysSignedInAndTheirOtherBrowserDoesNot(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $user = $world->user();
            $checked = fn () => $world->browser()->signIn($user)->through('web', AuthenticateSession::class);
            [$own, $other] = [$checked(), $checked()];
            $before = [$own->user(), $other->user()];
            // A Livewire action runs after the middleware has finished, and so sets the mark itself.
            $own->through('web')->post(function (): void {
                Auth::user()->update(['password' => Hash::make('another')]);
                session()->put(['password_hash_web' => Auth::user()->getAuthPassword()]);
            });

            return [$before, $own->user(), $own->on(World::ACCOUNT)->user(), $other->user()];
        });
    }

    public function testDeletingAnAccountSignsItOut(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->signIn($world->user(), remember: true);
            $delete = fn () => [Auth::user()->delete(), Auth::logout(), session()->invalidate()];

            return [$browser->post($delete), $browser->user(), $browser->on(World::ACCOUNT)->user()];
        });
    }

    public function testABannerAndAPendingTwoFactorSetupReachTheNextPage(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->signIn($world->user());
            $browser->post(function (): void {
                session()->put('two_factor_confirming_at', 1);
                back()->with('flash', ['bannerStyle' => 'success', 'banner' => 'Done'])->withInput(['code' => null]);
            });
            $page = fn () => [
                [session()->get('flash', []), array_key_exists('code', session()->getOldInput())],
                session()->remove('two_factor_confirming_at'),
            ];

            return [$browser->get($page), $browser->get($page)];
        });
    }

    public function testASessionThatIsStampedWithOneTenantIsRefusedByAnother(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $as = fn (int|string $tenant) => $browser->open(
                fn () => abort_if(session()->remember('_tenant_id', fn () => $tenant) !== $tenant, 403),
            )->status;

            return [$as(7), $as(7), $as('7'), $as(8)];
        });
    }
}
