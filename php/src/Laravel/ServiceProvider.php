<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Auth\Events\Authenticated;
use Illuminate\Auth\Events\Login;
use Illuminate\Auth\Events\Logout;
use Illuminate\Auth\Events\OtherDeviceLogout;
use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Foundation\Console\AboutCommand;
use Illuminate\Foundation\Http\Events\RequestHandled;
use Illuminate\Foundation\Http\Middleware\PreventRequestsDuringMaintenance;
use Illuminate\Foundation\Http\Middleware\PreventRequestForgery as LaravelForgeryCheck;
use Illuminate\Session\Middleware\StartSession as LaravelStartSession;
use Illuminate\Support\ServiceProvider as BaseProvider;
use PHPUnit\Framework\TestCase;
use Sessionary\Gateway;
use Sessionary\Laravel\Jetstream\BrowserSessions;
use Sessionary\Laravel\Testing\Fake;
use Sessionary\Visit;

/** Adds the `sessionary` driver. Unless that is the app's driver, or its tests are running, nothing else changes. */
final class ServiceProvider extends BaseProvider
{
    private const CONFIG = __DIR__ . '/../../config/sessionary.php';

    public function register(): void
    {
        $this->mergeConfigFrom(self::CONFIG, 'sessionary');
        $this->app->singleton(Gateway::class, static function ($app): Gateway {
            $config = $app['config']['sessionary'];
            $token = Gateway::token((string) $config['token'], (string) ($config['token_file'] ?? ''));

            return (new Gateway($token, $config['url'], (float) $config['timeout']))->realm(Realm::current(...));
        });
        if ($this->isFaked()) {
            Fake::install($this->app);
        } elseif ($this->isChosen()) {
            Realm::noteDatabases();
            // Laravel's own manager would wrap a custom driver in a store that overwrites whole records.
            $this->app->singleton('session', static fn ($app) => new Manager($app));
            $this->spareUnsentCookies();
        }
    }

    public function boot(): void
    {
        if ($this->app->runningInConsole()) {
            $this->publishes([self::CONFIG => $this->app->configPath('sessionary.php')], 'sessionary-config');
            $this->bootConsole();
        }
        [$isChosen, $isFaked] = [$this->isChosen(), $this->isFaked()];
        if ($isChosen || $isFaked) {
            BrowserSessions::install($this->app);
        }
        if (!$isChosen || $isFaked) {
            return;
        }
        $this->callAfterResolving(Kernel::class, static fn ($kernel) => $kernel->pushMiddleware(Middleware::class));
        $this->syncDuringMaintenance();
        $this->warnOfIgnoredSettings();

        $events = $this->app['events'];
        $events->listen(RequestHandled::class, static fn ($event) => Store::current()?->deliver($event->response));
        $events->listen(Authenticated::class, static fn ($event) => Logins::authenticated($event));
        $events->listen(Login::class, static fn ($event) => Logins::login($event));
        $events->listen(Logout::class, static fn ($event) => Logins::logout($event));
        $events->listen(OtherDeviceLogout::class, static fn ($event) => Logins::otherDeviceLogout($event));
        $events->listen(PasswordReset::class, static fn ($event) => Logins::passwordReset($event));
    }

    private function spareUnsentCookies(): void
    {
        $this->app->extend(LaravelStartSession::class, static fn ($it) => StartSession::inPlaceOf($it));
        $this->app->bindIf(
            LaravelForgeryCheck::class,
            static fn ($app) => new PreventRequestForgery($app, $app['encrypter']),
        );
    }

    private function bootConsole(): void
    {
        $this->commands([DoctorCommand::class]);
        if (!$this->isChosen()) {
            return;
        }
        if ($this->app['config']['sessionary.migrations']) {
            $this->loadMigrationsFrom(__DIR__ . '/../../database/migrations');
        }
        if (class_exists(AboutCommand::class)) {
            AboutCommand::add('Drivers', 'Session gateway', $this->app['config']['sessionary.url']);
        }
    }

    /** The other sites send their visitors through this app, even while it is down. */
    private function syncDuringMaintenance(): void
    {
        // Laravel 8 has no method for this.
        $exempt = fn () => $this->except[] = ltrim(Visit::ROUTES, '/') . '*';
        $this->app->afterResolving(PreventRequestsDuringMaintenance::class, static fn ($it) => $exempt->call($it));
    }

    private function warnOfIgnoredSettings(): void
    {
        $this->app->booted(function (): void {
            $atBoot = Settings::watched();
            $this->app['events']->listen(RequestHandled::class, static fn () => Settings::warnOfChanges($atBoot));
        });
    }

    private function isChosen(): bool
    {
        return $this->app['config']['session.driver'] === Manager::DRIVER;
    }

    /** A server or a queue worker may have the environment `testing` too, and must reach the real gateway. */
    private function isFaked(): bool
    {
        return class_exists(TestCase::class, autoload: false)
            && $this->app->runningUnitTests()
            && $this->app['config']['sessionary.fake']
            && in_array($this->app['config']['session.driver'], [Manager::DRIVER, 'array'], true);
    }
}
