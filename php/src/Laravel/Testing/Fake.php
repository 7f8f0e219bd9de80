<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Testing;

use Illuminate\Auth\Events\OtherDeviceLogout;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Contracts\Foundation\Application;
use Illuminate\Session\ArraySessionHandler;
use Illuminate\Session\SessionManager;
use Sessionary\Gateway;
use Sessionary\Laravel\Format;

/**
 * The session manager of an app's own tests, on the `array` driver and on ours. Like Laravel's, it
 * is open to `Session::spy()` and the facade's other mocks.
 *
 * @internal
 */
class Fake extends SessionManager
{
    public static function install(Application $app): void
    {
        $app->instance(FakeGateway::class, $gateway = new FakeGateway($app['config']['auth.defaults.guard'] ?? 'web'));
        $app->instance(Gateway::class, $gateway);
        $app->singleton('session', static fn ($app) => new self($app));

        $app['events']->listen(OtherDeviceLogout::class, static function (OtherDeviceLogout $event) use ($gateway) {
            $gateway->revokeOtherDevices($event->user->getAuthIdentifier(), $event->guard);
        });
        $app['events']->listen(PasswordReset::class, static function (PasswordReset $event) use ($gateway): void {
            foreach (config('auth.guards') as $name => $guard) {
                $model = config('auth.providers.' . ($guard['provider'] ?? '') . '.model');
                if ($model === null || $event->user instanceof $model) {
                    $gateway->revokeOtherDevices($event->user->getAuthIdentifier(), $name);
                }
            }
        });
    }

    protected function createArrayDriver(): FakeStore
    {
        $handler = new ArraySessionHandler($this->config->get('session.lifetime'));

        return new FakeStore($this->config->get('session.cookie'), $handler, null, Format::name());
    }

    protected function createSessionaryDriver(): FakeStore
    {
        return $this->createArrayDriver();
    }
}
