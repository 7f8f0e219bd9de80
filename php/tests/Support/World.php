<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Closure;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Foundation\Application;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Route;
use PDO;
use Symfony\Component\HttpFoundation\Response;

/**
 * The sites `account` and `shop`, and their database, for one run of a scenario. As under php-fpm,
 * each request gets a new instance of the app.
 */
final class World
{
    public const ACCOUNT = 'https://account.test';
    public const SHOP = 'https://shop.test';

    private const SHOP_KEY = 'base64:YWJjZGVmMDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODk=';
    private const TABLES = <<<'SQL'
        pragma synchronous = off;
        create table users (id integer primary key, email text, password text, remember_token text);
        create table sessions (id text primary key, user_id integer, ip_address text, user_agent text,
            payload text, last_activity integer);
        SQL;

    private static ?string $databases = null;

    public readonly string $database;

    /** @var array<string, array<string, mixed>> By site, and under '' for both. */
    private array $config = [];
    /** @var array<string, string> */
    private array $settings = [];
    /** @var list<Closure> */
    private array $registrations = [];
    /** @var list<Closure> */
    private array $boots = [];
    /** @var list<Application> The instances that are at work, of which the last is the current one. */
    private array $apps = [];

    /** @param int $lastUser Scenarios share gateways, so each has users of its own. */
    public function __construct(public readonly Setup $setup, private int $lastUser)
    {
        TestApp::folder();
        $this->database = tempnam(self::$databases ??= Scratch::folder(), 'database');
        (new PDO("sqlite:$this->database"))->exec(self::TABLES);
    }

    /** A new browser, on the shop: with two apps, that has neither the gateway's key nor the hub. */
    public function browser(): Browser
    {
        return new Browser($this, new Jar(), self::SHOP);
    }

    /** Adds a user whose password is `User::PASSWORD`, and returns their id. */
    public function user(): int
    {
        $row = [++$this->lastUser, "$this->lastUser@example.com", password_hash(User::PASSWORD, '2y', ['cost' => 4])];
        (new PDO("sqlite:$this->database"))->prepare('insert into users values (?, ?, ?, null)')->execute($row);

        return $this->lastUser;
    }

    /**
     * Changes the configuration of both sites, or of one, from the next request on.
     *
     * @param array<string, mixed> $config By dotted keys.
     */
    public function config(array $config, string $site = ''): self
    {
        $this->config[$site] = $config + ($this->config[$site] ?? []);

        return $this;
    }

    /**
     * Changes the gateway's settings. Call it before the first request.
     *
     * @param array<string, string> $settings
     */
    public function settings(array $settings): self
    {
        $this->settings = $settings + $this->settings;

        return $this;
    }

    /** Has both the apps and the gateway store sessions as `php` or as `json`. */
    public function serialization(string $name): self
    {
        return $this->config(['session.serialization' => $name])->settings(['SESSION_SERIALIZATION' => $name]);
    }

    /** @param Closure(Application): mixed $register Runs in each instance, as a service provider's `register`. */
    public function register(Closure $register): self
    {
        $this->registrations[] = $register;

        return $this;
    }

    /** @param Closure(Application): mixed $boot Runs in each instance, as a service provider's `boot`. */
    public function boot(Closure $boot): self
    {
        $this->boots[] = $boot;

        return $this;
    }

    /** Runs `$work` in an instance that serves no request, as in a command or a job. */
    public function run(Closure $work, string $site = self::SHOP): mixed
    {
        return $this->within(Request::create($site), static fn (Application $app) => $app->call($work));
    }

    /** @param Closure(): mixed $route Adds the route for this request. */
    public function handle(Request $request, Closure $route): Response
    {
        return $this->within($request, static function (Application $app) use ($request, $route): Response {
            Route::get('/login', static fn () => csrf_token())->middleware('web')->name('login');
            $route();
            $app['router']->getRoutes()->refreshNameLookups();
            $response = $app[Kernel::class]->handle($request);
            $app[Kernel::class]->terminate($request, $response);

            return $response;
        });
    }

    public function gateway(): GatewayProcess
    {
        $sites = ['SESSIONARY_SITES' => self::ACCOUNT . ',' . self::SHOP, 'SESSIONARY_SERVES_HUB' => 'true'];

        return GatewayProcess::with($this->settings + ($this->setup === Setup::TwoApps ? $sites : []));
    }

    /** @return array<string, mixed> */
    public function configOf(string $site): array
    {
        $driver = $this->setup === Setup::Stock ? ['session.driver' => 'database'] : $this->gateway()->config();
        $key = $this->setup === Setup::TwoApps && $site === self::SHOP ? self::SHOP_KEY : GatewayProcess::KEY;

        return array_replace($driver, [
            'app.key' => $key,
            'app.url' => $site,
            'database.default' => 'sqlite',
            'database.connections.sqlite.database' => $this->database,
            'database.connections.sqlite.synchronous' => 'off',
        ], $this->config[''] ?? [], $this->config[$site] ?? []);
    }

    /** A route may send a request of its own, which is how scenarios overlap two. */
    private function within(Request $request, Closure $work): mixed
    {
        $register = fn (Application $app) => array_map(static fn (Closure $each) => $each($app), $this->registrations);
        $this->apps[] = $app = TestApp::boot($this->configOf($request->getSchemeAndHttpHost()), $request, $register);
        try {
            array_map(static fn (Closure $boot) => $boot($app), $this->boots);

            return $work($app);
        } finally {
            $app['db']->disconnect();
            array_pop($this->apps)->flush();
            if ($this->apps !== []) {
                TestApp::turnTo(end($this->apps));
            }
        }
    }
}
