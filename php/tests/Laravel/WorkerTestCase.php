<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use App\Anybody;
use ArrayObject;
use Closure;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Foundation\Application;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Route;
use PHPUnit\Framework\TestCase;
use Sessionary\Tests\Support\GatewayProcess;
use Sessionary\Tests\Support\TestApp;
use Symfony\Component\HttpFoundation\Response;

/** Sends requests through one app that is never rebooted, as in a long-running worker. */
abstract class WorkerTestCase extends TestCase
{
    protected const SCRIPT = ['HTTP_ACCEPT' => 'application/json', 'HTTP_SEC_FETCH_DEST' => 'empty'];
    /** The gateway's. */
    protected const SETTINGS = [];

    protected static Application $app;
    protected static GatewayProcess $gateway;

    /** @var ArrayObject<string, string> The current browser's cookies. */
    protected ArrayObject $jar;
    protected Response $response;

    public static function setUpBeforeClass(): void
    {
        self::$gateway = GatewayProcess::with(static::SETTINGS);
        self::$app = TestApp::boot(self::$gateway->config() + [
            'auth.providers.users' => ['driver' => 'anybody'],
            'session.serialization' => static::SETTINGS['SESSION_SERIALIZATION'] ?? TestApp::serialization(),
        ]);
        foreach (['Anybody', 'Basket', 'Size'] as $class) {
            require_once __DIR__ . "/../../../tests/laravel/app/$class.php";
        }
        Auth::provider('anybody', fn () => new Anybody());
    }

    protected function setUp(): void
    {
        $this->jar = new ArrayObject();
    }

    /**
     * Runs `$handler` as a route's, and returns what it returned.
     *
     * @param array<string, string> $server
     * @param list<string> $middleware
     */
    protected function request(Closure $handler, array $server = [], array $middleware = ['web']): mixed
    {
        $result = null;
        $server += ['REQUEST_METHOD' => 'GET', 'REQUEST_URI' => '/test'];
        Route::any($server['REQUEST_URI'], function () use ($handler, &$result) {
            $result = $handler();

            return $result instanceof Response ? $result : '';
        })->middleware($middleware);

        $cookies = $this->jar->getArrayCopy();
        $server['HTTP_COOKIE'] = http_build_query($cookies, '', '; ');
        $request = Request::create($server['REQUEST_URI'], $server['REQUEST_METHOD'], [], $cookies, [], $server);
        // The least that any worker resets. The session is left to look after itself.
        self::$app['auth']->forgetGuards();
        self::$app['cookie']->flushQueuedCookies();
        $this->response = self::$app->make(Kernel::class)->handle($request);

        foreach ($this->response->headers->getCookies() as $cookie) {
            $this->jar[$cookie->getName()] = rawurldecode((string) $cookie->getValue());
            if ($cookie->isCleared() || !$cookie->getValue()) {
                unset($this->jar[$cookie->getName()]);
            }
        }

        return $result;
    }

    /** Goes on in a new browser, and returns the one that was in use. */
    protected function switchBrowser(): ArrayObject
    {
        [$left, $this->jar] = [$this->jar, new ArrayObject()];

        return $left;
    }
}
