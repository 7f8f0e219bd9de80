<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Testing;

use ArrayObject;
use Closure;
use DateTimeImmutable;
use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Support\Str;
use LogicException;
use PHPUnit\Framework\Assert;
use Sessionary\Device;
use Sessionary\Gateway;
use Sessionary\Laravel\Realm;

/**
 * Stands in for the gateway in an app's own tests. A user's devices are those that the test has
 * added, and the test's own browser while they are signed in there.
 */
final class FakeGateway extends Gateway
{
    private const OWN = 'this-device';

    /** @var ArrayObject<string, array<string, Device>> By account, and then by handle. Realms share it. */
    private ArrayObject $added;
    /** @var ArrayObject<string, true> */
    private ArrayObject $revoked;
    private Closure|string|null $realm;

    /** @param string $defaultGuard As on the gateway, it stays the same whichever one a route switches to. */
    public function __construct(public readonly string $defaultGuard)
    {
        parent::__construct('unused');
        [$this->added, $this->revoked, $this->realm] = [new ArrayObject(), new ArrayObject(), Realm::current(...)];
    }

    public function realm(Closure|string|null $name): self
    {
        $gateway = clone $this;
        $gateway->realm = $name;

        return $gateway;
    }

    /** Has `$user` be signed in on one more device. */
    public function add(
        Authenticatable|int|string $user,
        ?string $browser = 'Firefox',
        ?string $system = 'Linux',
        ?string $address = '192.0.2.1',
        bool $remembered = false,
        ?string $guard = null,
    ): Device {
        $now = DateTimeImmutable::createFromInterface(now());
        $device = new Device(Str::random(16), $browser, $system, $address, $now, $now, $remembered, false);

        return $this->added[$this->account($user, $guard)][$device->handle] = $device;
    }

    public function assertRevoked(Device $device): void
    {
        Assert::assertTrue(isset($this->revoked[$device->handle]), "The device $device->handle was not revoked.");
    }

    public function assertNotRevoked(Device $device): void
    {
        Assert::assertFalse(isset($this->revoked[$device->handle]), "The device $device->handle was revoked.");
    }

    /** The test's own browser counts, if the user is signed in there. */
    public function assertCount(int $count, Authenticatable|int|string $user, ?string $guard = null): void
    {
        Assert::assertCount($count, $this->devices(self::id($user), $guard), 'The user has another number of devices.');
    }

    public function devices(int|string $user, ?string $guard = null): array
    {
        $devices = array_reverse(array_values($this->added[$this->account($user, $guard)] ?? []));
        $signedIn = value($this->realm) === Realm::current() ? auth()->guard($this->guard($guard))->id() : null;
        if ((string) $signedIn === (string) $user) {
            $now = DateTimeImmutable::createFromInterface(now());
            array_unshift($devices, new Device(self::OWN, null, null, '127.0.0.1', $now, $now, false, true));
        }

        return $devices;
    }

    public function revokeDevice(int|string $user, string $handle, ?string $guard = null): bool
    {
        if (!in_array($handle, array_column($this->devices($user, $guard), 'handle'), true)) {
            return false;
        }
        $this->revoked[$handle] = true;
        unset($this->added[$this->account($user, $guard)][$handle]);
        if ($handle === self::OWN) {
            app('session.store')->revoke();
        }

        return true;
    }

    public function revokeAllDevices(int|string $user, ?string $guard = null): int
    {
        return $this->revokeEach($this->devices($user, $guard), $user, $guard);
    }

    /** @internal */
    public function revokeOtherDevices(int|string $user, ?string $guard): int
    {
        return $this->revokeEach($this->added[$this->account($user, $guard)] ?? [], $user, $guard);
    }

    /** @internal */
    public function call(string $name, #[\SensitiveParameter] array $fields): array
    {
        throw new LogicException('Tests have no gateway, unless they set SESSIONARY_FAKE=false.');
    }

    /** @param array<Device> $devices */
    private function revokeEach(array $devices, int|string $user, ?string $guard): int
    {
        return count(array_map(fn (Device $it) => $this->revokeDevice($user, $it->handle, $guard), $devices));
    }

    private function account(Authenticatable|int|string $user, ?string $guard): string
    {
        return serialize([value($this->realm), $this->guard($guard), self::id($user)]);
    }

    private function guard(?string $guard): string
    {
        return $guard ?? $this->defaultGuard;
    }

    private static function id(Authenticatable|int|string $user): string
    {
        return (string) ($user instanceof Authenticatable ? $user->getAuthIdentifier() : $user);
    }
}
