<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Support\Facades\Auth;
use Sessionary\Tests\Support\World;

/** Requests that overlap. The slow one's route sends the other. */
final class OverlapTest extends ScenarioTestCase
{
    public function testRequestsThatTakeTurnsSeeEachOthersWrites(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            [$shop, $user] = [$world->browser(), $world->user()];
            $shop->post(fn () => session()->push('cart', 'tea'));
            $account = $shop->on(World::ACCOUNT)->signIn($user);
            $account->post(fn () => session()->push('cart', 'socks'));

            return [$shop->user(), $shop->get(fn () => session('cart')), $shop->token(), $account->token()];
        });
    }

    public function testASlowRequestKeepsWhatAnotherWroteMeanwhile(): void
    {
        self::assertDiffers(Promise::NoLostWrites, ['slow'], ['quick', 'slow'], function (World $world): array {
            $browser = $world->browser();
            $browser->post(function () use ($browser): void {
                $browser->post(fn () => session()->push('cart', 'quick'));
                session()->push('cart', 'slow');
            });

            return $browser->get(fn () => session('cart'));
        });
    }

    public function testASlowRequestDoesNotUndoALogout(): void
    {
        self::assertDiffers(Promise::EndedStaysEnded, true, false, function (World $world): bool {
            $browser = $world->browser()->signIn($world->user());
            $browser->get(function () use ($browser): void {
                $browser->post(fn () => Auth::logout());
                session()->increment('views');
            });

            return $browser->user() !== null;
        });
    }
}
