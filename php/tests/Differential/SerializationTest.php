<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Support\Carbon;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

/** An app whose `session.serialization` is not the gateway's. */
final class SerializationTest extends ScenarioTestCase
{
    public function testAnObjectThatJsonWouldFlattenIsAnErrorThatNamesTheSetting(): void
    {
        self::assertDiffers(Promise::GatewayDecides, [200, false], [500, true], function (World $world): array {
            $world->config(['session.serialization' => 'php'])->settings(['SESSION_SERIALIZATION' => 'json']);
            $reply = $world->browser()->mayFail()->open(fn () => session(['cart' => ['items' => collect([1])]]));
            $message = (string) $reply->response->exception?->getMessage();

            return [$reply->status, str_contains($message, 'SESSION_SERIALIZATION=php')];
        });
    }

    public function testErrorsAndPlainDataNeedNoAgreement(): void
    {
        foreach ([['php', 'json'], [TestApp::serialization(), 'php']] as [$apps, $gateways]) {
            self::assertAsInLaravel(function (World $world) use ($apps, $gateways): array {
                $world->config(['session.serialization' => $apps])->settings(['SESSION_SERIALIZATION' => $gateways]);
                $browser = $world->browser();
                $browser->post(fn () => back()->withErrors(['email' => 'Taken'])->with('list', [1, ['a' => 0.5]]));

                return $browser->get(fn () => [session('errors')->first('email'), session('list')]);
            });
        }
    }

    public function testAnAppGetsObjectsBackInItsOwnWayFromAPhpRecord(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->settings(['SESSION_SERIALIZATION' => 'php'])->browser();
            $browser->post(fn () => session(['at' => Carbon::parse('2024-02-29')]));

            return [$browser->get(fn () => session('at'))];
        });
    }

    public function testAnAppThatChoseJsonBuildsNoObjectAndDamagesNone(): void
    {
        self::assertOnOurs(['__PHP_Incomplete_Class', [1]], function (World $world): array {
            $shop = $world->serialization('php')->config(['session.serialization' => 'json'], World::SHOP)->browser();
            $shop->on(World::ACCOUNT)->post(fn () => session(['cart.items' => collect([1])]));
            $seen = $shop->post(fn () => tap(session('cart'), fn ($cart) => session(['cart' => $cart + ['n' => 1]])));

            return [$seen['items']::class, $shop->on(World::ACCOUNT)->get(fn () => session('cart.items')->all())];
        });
    }
}
