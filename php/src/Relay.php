<?php

declare(strict_types=1);

namespace Sessionary;

use Exception;

/**
 * The gateway has answered the request itself, usually with a redirect between the domains.
 *
 * @internal
 */
final class Relay extends Exception
{
    /**
     * @param array<string, string> $headers
     * @param list<string> $cookies
     */
    public function __construct(
        public readonly int $status,
        public readonly array $headers,
        public readonly array $cookies,
        public readonly string $body,
    ) {
        parent::__construct("Sessionary answers this request with status $status.");
    }
}
