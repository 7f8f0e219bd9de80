<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Testing;

use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Support\Facades\Facade;
use Sessionary\Device;

/**
 * For an app's own tests, which have no gateway: sets up users' devices, and asserts on them.
 *
 * @method static Device add(Authenticatable|int|string $user, ?string $browser = 'Firefox', ?string $system = 'Linux')
 * @method static void assertRevoked(Device $device)
 * @method static void assertNotRevoked(Device $device)
 * @method static void assertCount(int $count, Authenticatable|int|string $user, ?string $guard = null)
 * @method static FakeGateway realm(?string $name)
 *
 * @see FakeGateway
 */
final class Devices extends Facade
{
    protected static function getFacadeAccessor(): string
    {
        return FakeGateway::class;
    }
}
