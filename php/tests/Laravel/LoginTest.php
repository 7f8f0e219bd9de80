<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use Illuminate\Auth\Events\PasswordReset;
use Illuminate\Auth\GenericUser;
use Illuminate\Contracts\Http\Kernel;
use Illuminate\Cookie\Middleware\EncryptCookies;
use Illuminate\Session\Middleware\AuthenticateSession;
use Illuminate\Session\Middleware\StartSession;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Hash;
use Sessionary\Gateway;
use Sessionary\Laravel\Middleware;

final class LoginTest extends WorkerTestCase
{
    protected const SETTINGS = ['SESSIONARY_MAX_DEVICES' => '3', 'SESSIONARY_AT_MAX_DEVICES' => 'refuse'];

    private int $user;

    protected function setUp(): void
    {
        parent::setUp();
        $this->user = random_int(1, PHP_INT_MAX);
    }

    public function testTheAppSeesTheIdAndTheTokenThatALoginLeaves(): void
    {
        $state = fn () => [session()->getId(), csrf_token(), session('cart')];
        $before = $this->request(fn () => tap($state(), fn () => session(['cart' => 'tea'])));
        $during = $this->request(function () use ($state): array {
            Auth::loginUsingId($this->user);
            session()->regenerate();

            return $state();
        });

        self::assertSame([], array_intersect($before, $during));
        self::assertSame([$during, 'tea'], [$this->request($state), $during[2]]);
        self::assertCount(1, app(Gateway::class)->devices($this->user));
    }

    public function testABareLogoutKeepsTheDataAndEndsTheOldCookies(): void
    {
        $this->signIn();
        $this->request(fn () => session(['cart' => 'tea']));
        $copy = clone $this->jar;
        $this->request(fn () => Auth::logout());

        self::assertSame([null, 'tea'], $this->request(fn () => [Auth::id(), session('cart')]));
        $this->jar = $copy;
        self::assertNull($this->signedIn());
        self::assertNull($this->recalled());
    }

    public function testALogoutIsFinalWhereTheSessionStartsInGlobalMiddleware(): void
    {
        $kernel = app(Kernel::class);
        $setGlobal = fn (array $middleware) => (fn () => $this->middleware = $middleware)->call($kernel);
        $setGlobal([EncryptCookies::class, StartSession::class, Middleware::class]);
        try {
            $this->request(fn () => Auth::loginUsingId($this->user), [], []);
            $copy = clone $this->jar;
            self::assertSame($this->user, $this->request(fn () => Auth::id(), [], []));
            $this->request(fn () => session()->invalidate(), [], []);
        } finally {
            $setGlobal([Middleware::class]);
        }

        $this->jar = $copy;
        self::assertNull($this->signedIn());
    }

    public function testAMessageAndAFormFollowALogout(): void
    {
        $this->signIn();
        $token = $this->request(function (): string {
            Auth::logout();
            session()->invalidate();
            session()->regenerateToken();
            session()->flash('status', 'Goodbye');

            return csrf_token();
        });

        $page = $this->request(fn () => [Auth::id(), session('status'), csrf_token()]);
        self::assertSame([null, 'Goodbye', $token], $page);
    }

    public function testARememberedUserPassesThePasswordCheck(): void
    {
        $this->signIn();
        self::assertSame([], preg_grep('/^remember_/', array_keys($this->jar->getArrayCopy())));
        unset($this->jar['laravel_session']);

        self::assertSame($this->user, $this->request(fn () => Auth::id(), [], ['web', AuthenticateSession::class]));
    }

    public function testLogoutOtherDevicesEndsThemAndKeepsThisOne(): void
    {
        $this->signIn();
        $other = $this->switchBrowser();
        $this->signIn();
        $token = $this->request(function (): string {
            Auth::setUser($this->withPassword('secret'))->logoutOtherDevices('secret');

            return csrf_token();
        });

        self::assertSame([$this->user, $token], $this->request(fn () => [Auth::id(), csrf_token()]));
        self::assertSame($this->user, $this->recalled());
        $this->jar = $other;
        self::assertNull($this->signedIn());
    }

    public function testAPasswordResetEndsRememberedDevices(): void
    {
        $this->signIn();
        $stolen = $this->switchBrowser();
        $this->request(fn () => event(new PasswordReset(Auth::getProvider()->retrieveById($this->user))));

        $this->jar = $stolen;
        self::assertNull($this->recalled());
    }

    public function testDevicesAreListedAndRevoked(): void
    {
        $this->signIn();
        $this->switchBrowser();
        $this->signIn();
        [$own, $other] = $this->request(fn () => session()->devices());
        self::assertSame([true, false, '127.0.0.1'], [$own->current, $other->current, $own->address]);

        $revoke = fn () => [session()->revokeDevice("\xff"), session()->revokeOtherDevices()];
        self::assertSame([false, 1], $this->request($revoke));
        $revoke = fn (string $handle) => app(Gateway::class)->revokeDevice($this->user, $handle);
        self::assertSame([false, false, true], array_map($revoke, ['', $other->handle, $own->handle]));
        self::assertNull($this->signedIn());
    }

    public function testALoginPastTheLimitOnDevicesIsRefused(): void
    {
        foreach ([200, 200, 200, 409] as $status) {
            $this->switchBrowser();
            $this->signIn();
            self::assertSame($status, $this->response->getStatusCode());
        }
        self::assertNull($this->signedIn());
    }

    private function signIn(): void
    {
        $this->request(fn () => Auth::loginUsingId($this->user, true));
    }

    private function signedIn(): ?int
    {
        [$user] = $this->request(fn () => [Auth::id()]);

        return $user;
    }

    private function recalled(): ?int
    {
        unset($this->jar['laravel_session']);

        return $this->signedIn();
    }

    /** The user, with as much of a model as `logoutOtherDevices` needs. */
    private function withPassword(string $password): GenericUser
    {
        return new class (['id' => $this->user, 'password' => Hash::make($password)]) extends GenericUser {
            public function forceFill(array $attributes): self
            {
                $this->attributes = $attributes + $this->attributes;

                return $this;
            }

            public function save(): void
            {
            }
        };
    }
}
