<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Jetstream;

use Illuminate\Contracts\Foundation\Application;
use Illuminate\Support\Carbon;
use Illuminate\Support\Collection;
use Laravel\Jetstream\Http\Controllers\Inertia\UserProfileController;
use Laravel\Jetstream\Http\Livewire\LogoutOtherBrowserSessionsForm;
use Livewire\Livewire;
use Sessionary\Device;

/**
 * Jetstream's "Browser Sessions" reads the table of the `database` driver, and with any other shows
 * nothing. This gives it the user's devices.
 */
final class BrowserSessions
{
    /** @internal It comes after Jetstream's provider and before the app's, so an app's own versions win. */
    public static function install(Application $app): void
    {
        $stack = $app['config']['jetstream.stack'];
        if ($stack === 'inertia' && class_exists(UserProfileController::class)) {
            $app->bindIf(UserProfileController::class, ProfileController::class);
        }
        if ($stack === 'livewire' && class_exists(LogoutOtherBrowserSessionsForm::class)) {
            Livewire::component('profile.logout-other-browser-sessions-form', BrowserSessionsForm::class);
        }
    }

    /** @return Collection<int, object> The signed-in user's devices, as the views of either stack take them. */
    public static function all(): Collection
    {
        return collect(session()->devices(config('fortify.guard')))->map(static fn (Device $device) => (object) [
            'agent' => new Agent($device),
            'ip_address' => $device->address,
            'is_current_device' => $device->current,
            'last_active' => Carbon::instance($device->lastSeen)->diffForHumans(),
        ]);
    }
}
