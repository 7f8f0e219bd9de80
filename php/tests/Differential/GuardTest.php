<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Closure;
use Illuminate\Auth\SessionGuard;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Event;
use ReflectionClass;
use ReflectionMethod;
use Sessionary\Tests\Support\User;
use Sessionary\Tests\Support\World;

/** Each public method of `SessionGuard`: what it returns, the events that it fires, and who is signed in afterwards. */
final class GuardTest extends ScenarioTestCase
{
    /** They set or return a collaborator, and touch no session. */
    private const WIRING = [
        '__construct', '__call', '__callStatic', 'macro', 'mixin', 'hasMacro', 'flushMacros', 'getCookieJar',
        'setCookieJar', 'getDispatcher', 'setDispatcher', 'getRequest', 'setRequest', 'getProvider', 'setProvider',
        'getTimebox',
    ];

    public function testEveryMethodHasAScenario(): void
    {
        $methods = (new ReflectionClass(SessionGuard::class))->getMethods(ReflectionMethod::IS_PUBLIC);

        self::assertSame([], array_diff(array_column($methods, 'name'), self::WIRING, array_keys(self::calls())));
    }

    public function testEachMethodForAGuest(): void
    {
        $this->assertEachMethod(static fn () => null);
    }

    public function testEachMethodForAUser(): void
    {
        $this->assertEachMethod(static fn ($browser, $user) => $browser->signIn($user));
    }

    public function testEachMethodForAUserWhoIsOnlyRemembered(): void
    {
        $this->assertEachMethod(static fn ($browser, $user) => $browser->signIn($user, true)->nextDay());
    }

    private function assertEachMethod(Closure $arrange): void
    {
        self::assertAsInLaravel(static function (World $world) use ($arrange): array {
            $world->config(['auth.timebox_duration' => 0]);
            $seen = [];
            foreach (self::calls() as $method => $call) {
                if (!method_exists(SessionGuard::class, $method)) {
                    continue;
                }
                [$user, $browser] = [$world->user(), $world->browser()];
                $arrange($browser, $user);
                $basic = $browser->with(['Authorization' => 'Basic ' . base64_encode("$user@example.com:password")]);
                $seen[$method] = $basic->get(static fn () => self::observe($call, $user));
                $seen[$method]['next page'] = $browser->user();
                $seen[$method]['next day'] = $browser->nextDay()->user();
            }

            return $seen;
        });
    }

    /** @return array<string, mixed> */
    private static function observe(Closure $call, int $user): array
    {
        $events = [];
        Event::listen('Illuminate\Auth\Events\*', static function (string $name, array $event) use (&$events): void {
            $events[] = [class_basename($name), $event[0]->user->id ?? null, $event[0]->remember ?? null];
        });
        $credentials = ['email' => "$user@example.com", 'password' => User::PASSWORD];
        $result = rescue(static fn () => $call(Auth::guard(), $user, $credentials), get_class(...), false);

        return [
            'result' => $result instanceof User ? "user $result->id" : $result,
            'then' => [Auth::id(), Auth::viaRemember(), session()->get(Auth::getName())],
            'events' => $events,
        ];
    }

    /** @return array<string, Closure(SessionGuard, int, array<string, string>): mixed> */
    private static function calls(): array
    {
        $alone = ['user', 'id', 'check', 'guest', 'hasUser', 'authenticate', 'getUser', 'viaRemember', 'getName',
            'getRecallerName', 'logout', 'logoutCurrentDevice', 'basic', 'onceBasic'];
        $plain = static fn (string $method) => static fn ($guard) => $guard->$method();

        return array_combine($alone, array_map($plain, $alone)) + [
            'once' => static fn ($guard, $id, $credentials) => $guard->once($credentials),
            'onceUsingId' => static fn ($guard, $id) => $guard->onceUsingId($id),
            'validate' => static fn ($guard, $id, $credentials) => $guard->validate($credentials),
            'attempt' => static fn ($guard, $id, $credentials) => $guard->attempt($credentials, true),
            'attemptWhen' => static fn ($guard, $id, $it) => $guard->attemptWhen($it, static fn () => false),
            'attempting' => static fn ($guard) => $guard->attempting(static fn () => null),
            'getLastAttempted' => static fn ($guard, $id, $it) => $guard->once($it) ? $guard->getLastAttempted() : 0,
            'login' => static fn ($guard, $id) => $guard->login(User::find($id)),
            'loginUsingId' => static fn ($guard, $id) => $guard->loginUsingId($id, true),
            'logoutOtherDevices' => static fn ($guard) => (bool) $guard->logoutOtherDevices(User::PASSWORD),
            'setUser' => static fn ($guard, $id) => $guard->setUser(User::find($id))->user(),
            'forgetUser' => static fn ($guard) => [$guard->id(), $guard->forgetUser()->id()],
            'getSession' => static fn ($guard) => $guard->getSession() === session()->driver(),
            'setRememberDuration' => static fn ($it, $id) => $it->setRememberDuration(60)->loginUsingId($id, true),
            'hashPasswordForCookie' => static fn ($guard) => strlen($guard->hashPasswordForCookie('hash')),
        ];
    }
}
