<?php

declare(strict_types=1);

namespace Sessionary;

use DateTimeImmutable;

/** A browser in which a user is signed in or remembered. */
final class Device
{
    /** @param string $handle Names the device. It is no credential, so it can go into a page. */
    public function __construct(
        public readonly string $handle,
        public readonly ?string $browser,
        public readonly ?string $system,
        public readonly ?string $address,
        public readonly DateTimeImmutable $firstSeen,
        public readonly DateTimeImmutable $lastSeen,
        public readonly bool $remembered,
        public readonly bool $current,
    ) {
    }

    /**
     * @internal
     * @param array<string, mixed> $fields
     */
    public static function fromArray(array $fields): self
    {
        return new self(
            $fields['handle'],
            $fields['browser'],
            $fields['system'],
            $fields['address'],
            new DateTimeImmutable("@$fields[first_seen]"),
            new DateTimeImmutable("@$fields[last_seen]"),
            $fields['remembered'],
            $fields['current'],
        );
    }
}
