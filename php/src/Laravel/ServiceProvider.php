<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\Events\Authenticated;
use Illuminate\Auth\Events\Login;
use Illuminate\Auth\Events\Logout;
use Illuminate\Auth\Events\OtherDeviceLogout;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Foundation\Http\Events\RequestHandled;
use Illuminate\Support\ServiceProvider as BaseProvider;
use Sessionary\Gateway;

/** Adds the `sessionary` driver. Unless that is the app's driver, nothing else changes. */
final class ServiceProvider extends BaseProvider
{
    private const CONFIG = __DIR__ . '/../../config/sessionary.php';

    public function register(): void
    {
        $this->mergeConfigFrom(self::CONFIG, 'sessionary');
        $this->app->singleton(Gateway::class, static function ($app): Gateway {
            ['token' => $token, 'url' => $url, 'timeout' => $timeout] = $app['config']['sessionary'];

            return (new Gateway((string) $token, $url, (float) $timeout))->realm(Realm::current(...));
        });
        if ($this->isInUse()) {
            Realm::noteDatabases();
            // Laravel's own manager would wrap a custom driver in a store that overwrites whole records.
            $this->app->singleton('session', static fn ($app) => new Manager($app));
        }
    }

    public function boot(): void
    {
        if ($this->app->runningInConsole()) {
            $this->publishes([self::CONFIG => $this->app->configPath('sessionary.php')], 'sessionary-config');
        }
        if (!$this->isInUse()) {
            return;
        }
        $this->callAfterResolving(Kernel::class, static fn ($kernel) => $kernel->pushMiddleware(Middleware::class));

        $events = $this->app['events'];
        $events->listen(RequestHandled::class, static fn ($event) => Store::current()?->deliver($event->response));
        $events->listen(Authenticated::class, static fn ($event) => Logins::authenticated($event));
        $events->listen(Login::class, static fn ($event) => Logins::login($event));
        $events->listen(Logout::class, static fn ($event) => Logins::logout($event));
        $events->listen(OtherDeviceLogout::class, static fn ($event) => Logins::otherDeviceLogout($event));
        $events->listen(PasswordReset::class, static fn ($event) => Logins::passwordReset($event));
    }

    private function isInUse(): bool
    {
        return $this->app['config']['session.driver'] === Manager::DRIVER;
    }
}
