<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Jetstream;

use JsonSerializable;
use Sessionary\Device;

/** A device's browser and system. Jetstream's Blade view calls its methods, and its Vue page gets it as JSON. */
final class Agent implements JsonSerializable
{
    public function __construct(private readonly Device $device)
    {
    }

    public function isDesktop(): bool
    {
        return !in_array($this->device->system, ['Android', 'iOS', 'iPadOS'], true);
    }

    public function platform(): ?string
    {
        return $this->device->system;
    }

    public function browser(): ?string
    {
        return $this->device->browser;
    }

    /** @return array<string, mixed> */
    public function jsonSerialize(): array
    {
        return ['is_desktop' => $this->isDesktop(), 'platform' => $this->platform(), 'browser' => $this->browser()];
    }
}
