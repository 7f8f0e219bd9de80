<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Closure;
use Illuminate\Container\Container;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Database\Eloquent\Model;
use Illuminate\Foundation\Application;
use Illuminate\Foundation\Bootstrap\LoadConfiguration;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Facade;
use Monolog\Handler\NullHandler;

/**
 * The repository's app for the Laravel on the include path, `tests/laravel-13` or `tests/laravel`,
 * with the package installed.
 */
final class TestApp
{
    public const COOKIE = 'laravel_session';

    private static ?string $folder = null;

    public static function version(): string
    {
        require_once 'Illuminate/autoload.php';

        return Application::VERSION;
    }

    /** Whether the app has the shape of a new one, and not that of Laravel 8. */
    public static function isModern(): bool
    {
        return version_compare(self::version(), '11', '>=');
    }

    /** As a new app of this version has it. */
    public static function serialization(): string
    {
        return self::isModern() ? 'json' : 'php';
    }

    /**
     * A new instance that has yet to be bootstrapped.
     *
     * @param array<string, mixed> $config By dotted keys.
     */
    public static function create(array $config): Application
    {
        $app = require self::folder() . '/bootstrap/app.php';
        $app->afterBootstrapping(LoadConfiguration::class, static fn ($app) => $app['config']->set($config + [
            'app.key' => GatewayProcess::KEY,
            'app.debug' => false,
            'auth.providers.users' => ['driver' => 'eloquent', 'model' => User::class],
            'cache.default' => 'file',
            'hashing.bcrypt.rounds' => 4,
            'logging.default' => 'nowhere',
            'logging.channels.nowhere' => ['driver' => 'monolog', 'handler' => NullHandler::class],
            'session.cookie' => self::COOKIE,
            'session.lottery' => [0, 1],
        ]));
        $app->afterBootstrapping(LoadConfiguration::class, static fn ($app) => $app['env'] = config('app.env'));

        return $app;
    }

    /**
     * A new instance, ready for `$request`.
     *
     * @param array<string, mixed> $config
     * @param ?Closure(Application): mixed $register Runs as a service provider's `register` would.
     */
    public static function boot(array $config, ?Request $request = null, ?Closure $register = null): Application
    {
        $app = self::create($config);
        $app->instance('request', $request ?? Request::create('/'));
        $app->booting($register ?? static fn () => null);
        $app->make(Kernel::class)->bootstrap();
        // Warnings are for PHPUnit to report.
        restore_error_handler();
        restore_exception_handler();

        return $app;
    }

    /** Points the helpers, facades and models at `$app` again, after another instance has run. */
    public static function turnTo(Application $app): void
    {
        Container::setInstance($app);
        Facade::clearResolvedInstances();
        Facade::setFacadeApplication($app);
        Model::setConnectionResolver($app['db']);
        Model::setEventDispatcher($app['events']);
    }

    public static function folder(): string
    {
        return self::$folder ??= self::install();
    }

    private static function install(): string
    {
        $source = dirname(__DIR__, 3) . (self::isModern() ? '/tests/laravel-13' : '/tests/laravel');
        $folder = Scratch::folder();
        exec(sprintf('cp -R %s %s', escapeshellarg("$source/."), escapeshellarg($folder)));
        foreach (['bootstrap/cache', 'storage/framework/views', 'vendor/composer'] as $writable) {
            mkdir("$folder/$writable", recursive: true);
        }
        // This is where Laravel discovers packages.
        $package = file_get_contents(dirname(__DIR__, 2) . '/composer.json');
        file_put_contents("$folder/vendor/composer/installed.json", "[$package]");
        touch("$folder/.env");

        return $folder;
    }
}
