<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Testing;

use Illuminate\Session\Store;
use Sessionary\Device;

/**
 * Laravel's own store, which is what its test helpers expect, with Sessionary's methods added.
 *
 * @internal
 */
final class FakeStore extends Store
{
    private bool $isInRequest = false;
    private bool $isRevoked = false;

    /** @return list<Device> */
    public function devices(?string $guard = null): array
    {
        return app(FakeGateway::class)->devices(self::user($guard), $guard);
    }

    public function revokeDevice(string $handle, ?string $guard = null): bool
    {
        return app(FakeGateway::class)->revokeDevice(self::user($guard), $handle, $guard);
    }

    public function revokeOtherDevices(?string $guard = null): int
    {
        return app(FakeGateway::class)->revokeOtherDevices(self::user($guard), $guard);
    }

    /** A test has no other sites. */
    public function beacons(): string
    {
        return '';
    }

    public function handOff(string $url): string
    {
        return $url;
    }

    /** Signs the test's own browser out. A request that is under way gets to finish first. */
    public function revoke(): void
    {
        $this->isRevoked = $this->isInRequest;
        if (!$this->isInRequest) {
            $this->invalidate();
            auth()->forgetGuards();
        }
    }

    public function setRequestOnHandler($request)
    {
        $this->isInRequest = true;
    }

    public function save()
    {
        $this->isInRequest = false;
        if ($this->isRevoked) {
            $this->revoke();
        }
        parent::save();
    }

    private static function user(?string $guard): int|string
    {
        return auth()->guard($guard ?? app(FakeGateway::class)->defaultGuard)->id() ?? abort(401);
    }
}
