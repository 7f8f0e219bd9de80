<?php

declare(strict_types=1);

namespace Sessionary;

/** What Sessionary adds to a session, in Laravel and in plain PHP alike. */
trait SharedSession
{
    /**
     * The signed-in user's devices: this one, and then the most recently active.
     *
     * @return list<Device>
     */
    public function devices(?string $guard = null): array
    {
        return array_map(Device::fromArray(...), $this->perform('devices', $guard));
    }

    /** Ends one of the signed-in user's devices. False if they have none with that handle. */
    public function revokeDevice(string $handle, ?string $guard = null): bool
    {
        return preg_match('//u', $handle) === 1 && $this->perform('revokeDevice', $handle, $guard);
    }

    /** Ends all of the signed-in user's devices but this one, and returns how many. */
    public function revokeOtherDevices(?string $guard = null): int
    {
        return $this->perform('revokeOtherDevices', $guard);
    }

    /** HTML with an invisible image for each of the other sites, once for each session id. */
    public function beacons(): string
    {
        return $this->perform('beacons');
    }

    /** `$url`, on one of the sites, with a token that offers this session to whoever opens it, once. */
    public function handOff(string $url): string
    {
        return $this->perform('handOff', $url);
    }

    /** Stores the changes so far, then carries out one operation and returns its result. */
    abstract private function perform(string $op, mixed ...$args): mixed;
}
