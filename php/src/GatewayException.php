<?php

declare(strict_types=1);

namespace Sessionary;

use RuntimeException;

/** The gateway could not be reached, or refused. */
final class GatewayException extends RuntimeException
{
    /**
     * @param string $reason A name that never changes, such as `store_unavailable`.
     * @param list<string> $cookies `Set-Cookie` values that are due in spite of the failure.
     * @param ?string $sync The `Sessionary-Sync` header, if that is due too.
     */
    public function __construct(
        string $message,
        public readonly string $reason,
        public readonly array $cookies = [],
        public readonly ?string $sync = null,
    ) {
        parent::__construct($message);
    }

    public static function unreachable(string $why): self
    {
        return new self("Sessionary's gateway is unreachable: $why", 'gateway_unavailable');
    }

    /** The status with which to answer the browser. */
    public function status(): int
    {
        return match ($this->reason) {
            'gateway_unavailable', 'store_unavailable', 'timeout' => 503,
            'ended' => 419,
            'too_large' => 413,
            'too_many_devices' => 409,
            'cross_site', 'customer_site' => 403,
            'unauthenticated' => 401,
            default => 500,
        };
    }

    /** What the browser may be told. The causes of server errors name hosts, and are for the log. */
    public function publicMessage(): string
    {
        return match ($this->status()) {
            503 => 'Sessions are unavailable. Nobody has been signed out; try again in a moment.',
            500 => "The session could not be used ($this->reason). The server's log has the cause.",
            default => (string) preg_replace('/^ops\S*: /', '', $this->getMessage()),
        };
    }
}
