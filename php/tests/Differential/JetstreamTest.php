<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Support\Facades\Auth;
use Laravel\Jetstream\Http\Controllers\Inertia\UserProfileController;
use Livewire\Livewire;
use Sessionary\Tests\Support\Browser;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** Jetstream's page of browser sessions, on outlines of its classes. */
final class JetstreamTest extends ScenarioTestCase
{
    public static function setUpBeforeClass(): void
    {
        parent::setUpBeforeClass();
        foreach (glob(__DIR__ . '/../Support/Jetstream/*.php') as $outline) {
            require_once $outline;
        }
    }

    public function testTheInertiaPageListsTheDevices(): void
    {
        $expected = [
            [['is_desktop' => true, 'platform' => 'Linux', 'browser' => 'Firefox'], '127.0.0.1', true, true],
            [['is_desktop' => false, 'platform' => 'iOS', 'browser' => 'Safari'], '127.0.0.1', false, true],
        ];
        self::assertOnOurs($expected, function (World $world): array {
            [$laptop] = self::twoDevices($world->config(['jetstream.stack' => 'inertia']));
            $props = $laptop->get(fn () => json_encode(app(UserProfileController::class)->sessions(request())->all()));

            return array_map(
                fn ($it) => [$it['agent'], $it['ip_address'], $it['is_current_device'], is_string($it['last_active'])],
                json_decode($props, true),
            );
        });
    }

    public function testTheLivewireFormListsAndEndsTheDevicesForTheRightPassword(): void
    {
        $expected = [[302, ['Linux', 'iOS']], [['loggedOut'], false], ['Linux'], null];
        self::assertOnOurs($expected, function (World $world): array {
            [$laptop, $phone] = self::twoDevices($world->config(['jetstream.stack' => 'livewire']));
            $form = fn () => new Livewire::$components['profile.logout-other-browser-sessions-form']();
            $list = fn () => $laptop->through('web', AuthenticateSession::class)
                ->get(fn () => $form()->getSessionsProperty()->map(fn ($it) => $it->agent->platform())->all());
            $submit = fn (string $password) => $laptop->submit(function () use ($form, $password): array {
                $component = $form();
                $component->password = $password;
                $component->logoutOtherBrowserSessions(Auth::guard());

                return [$component->dispatched, $component->confirmingLogout];
            });

            return [[$submit('wrong')->status, $list()], $submit(User::PASSWORD)->value, $list(), $phone->user()];
        });
    }

    /** @return array{Browser, Browser} */
    private static function twoDevices(World $world): array
    {
        $user = $world->user();
        $phone = $world->browser()->with(['User-Agent' => 'Mozilla/5.0 (iPhone) Version/18.0 Safari/604.1']);

        return [$world->browser()->signIn($user), $phone->signIn($user, remember: true)];
    }
}
