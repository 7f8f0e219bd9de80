<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Auth\Middleware\Authenticate;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Sessionary\Tests\Support\Reply;
use Sessionary\Tests\Support\Setup;
use Sessionary\Tests\Support\World;

/** What Inertia, Livewire and Filament assume of a session. The routes do as their server sides do. */
final class FrontEndTest extends ScenarioTestCase
{
    private const FETCH = ['Sec-Fetch-Dest' => 'empty', 'Referer' => World::SHOP . '/tab'];
    private const INERTIA = ['X-Inertia' => 'true', 'X-Requested-With' => 'XMLHttpRequest'] + self::FETCH;
    private const NAVIGATE = ['X-Livewire-Navigate' => '1', 'Accept' => '*/*'] + self::FETCH;
    private const LIVEWIRE = ['X-Livewire' => '1', 'Accept' => '*/*'] + self::FETCH;

    public function testAVisitUsesUpAMessageThatItDoesNotShow(): void
    {
        foreach ([self::INERTIA, self::NAVIGATE, ['Sec-Fetch-Dest' => null] + self::INERTIA] as $visit) {
            self::assertAsInLaravel(function (World $world) use ($visit): array {
                $browser = $world->browser();
                $browser->post(fn () => session()->flash('status', 'Saved'));
                $browser->with($visit)->get(fn () => '', '/next');

                return $browser->get(fn () => [session('status'), session()->previousUrl()]);
            });
        }
    }

    public function testAPartialReloadOrAPollLeavesIt(): void
    {
        foreach ([['X-Inertia-Partial-Component' => 'Cart'] + self::INERTIA, self::LIVEWIRE] as $part) {
            self::assertDiffers(Promise::FlashWaits, null, 'Saved', function (World $world) use ($part): ?string {
                $browser = $world->browser();
                $browser->post(fn () => session()->flash('status', 'Saved'));
                $browser->with($part)->get(fn () => '');

                return $browser->get(fn () => session('status'));
            });
        }
    }

    public function testInertiaShowsErrorsOnceEvenAcrossANewVersionOfTheAssets(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $browser->token();
            $inertia = $browser->with(['Accept' => 'text/html'] + self::INERTIA);
            $errors = fn () => session()->has('errors') ? array_keys(session('errors')->getBags()) : null;

            return [
                $inertia->fetch(fn (Request $it) => $it->validate(['name' => 'required']), '/save', 'PUT')->outcome(),
                $inertia->get(fn () => [$errors(), session()->reflash()]),
                [$browser->get($errors), $inertia->get($errors)],
            ];
        });
    }

    public function testLivewireDropsAFlashUnlessItRedirects(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $input = ['_token' => $browser->token()];
            $update = fn ($action) => $browser->with(self::LIVEWIRE)->send('POST', '/update', $action, $input)->value;
            $inPlace = fn () => tap(session('status'), fn () => session()->forget(session()->get('_flash.new')));
            $page = fn () => $browser->with(self::NAVIGATE)->get(fn () => session('status'));

            return [
                [$update($inPlace), $update(fn () => [session()->flash('status', 'Here'), $inPlace()]), $page()],
                [$update(fn () => session()->flash('status', 'There')), $page(), $page()],
            ];
        });
    }

    public function testLivewireAndFilamentKeepComponentsStateAndNotifications(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser();
            $input = ['_token' => $browser->get(fn () => app()->has('session.store') ? csrf_token() : '')];
            $update = fn ($action) => $browser->with(self::LIVEWIRE)->send('POST', '/update', $action, $input)->value;
            $filters = 'tables.App\Filament\ListOrders_filters';
            $update(function () use ($filters): void {
                session()->put(['lw1234' => null, $filters => ['paid' => ['value' => null], 'tags' => []]]);
                session()->push('filament.notifications', ['title' => 'Saved']);
                session()->push('filament.notifications', ['title' => 'Sent']);
            });
            $take = fn () => [
                [session()->exists('lw1234'), session($filters)],
                session()->pull('filament.notifications'),
            ];

            return [$update($take), $update($take)];
        });
    }

    public function testAnOpenTabIsToldToReloadAfterALoginOnAnotherSite(): void
    {
        $sync = '/_sessionary/sync?to=%2Ftab';
        $requests = [
            ['GET', self::INERTIA, fn (Reply $it) => [$it->status, $it->header('X-Inertia-Location')] === [409, $sync]],
            ['PUT', self::INERTIA, fn (Reply $it) => [$it->status, $it->header('X-Inertia-Location')] === [409, $sync]],
            ['GET', self::NAVIGATE, fn (Reply $it) => str_contains($it->response->getContent(), "0;url=$sync\"")],
            // It follows the redirect, and then opens the address that has answered.
            ['POST', self::LIVEWIRE, fn (Reply $it) => $it->status === 200 && str_ends_with($it->url, $sync)],
            ['POST', ['HX-Request' => 'true'] + self::FETCH, fn (Reply $it) => $it->header('HX-Redirect') === $sync],
        ];
        foreach ([[World::SHOP, World::ACCOUNT], [World::ACCOUNT, World::SHOP]] as [$site, $elsewhere]) {
            foreach ($requests as $number => [$method, $headers, $isToldToReload]) {
                $world = new World(Setup::TwoApps, $number);
                $tab = $world->browser()->on($site);
                $input = ['_token' => $tab->token()];
                $tab->on($elsewhere)->signIn($user = $world->user());

                $old = $tab->with(['Referer' => "$site/tab"] + $headers)->through('web', Authenticate::class);
                $reply = $old->send($method, '/tab', fn () => '', $method === 'GET' ? [] : $input);
                self::assertTrue($isToldToReload($reply), "$site, $number: $reply->response");
                self::assertSame($user, $tab->get(fn () => Auth::id(), '/tab'));
            }
        }
    }
}
