<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Symfony\Component\HttpFoundation\Response;

/** What came of a request. */
final class Reply
{
    public readonly int $status;

    /** @param mixed $value What the route returned, or null if it did not run. */
    public function __construct(
        public readonly string $url,
        public readonly Response $response,
        public readonly mixed $value,
    ) {
        $this->status = $response->getStatusCode();
    }

    public function header(string $name): ?string
    {
        return $this->response->headers->get($name);
    }

    /** @return list<string> The names of the cookies that it sets or clears. */
    public function cookies(): array
    {
        return array_map(static fn ($cookie) => $cookie->getName(), $this->response->headers->getCookies());
    }

    /** @return array{int, mixed} The status, and where it leads or else what the route returned. */
    public function outcome(): array
    {
        return [$this->status, $this->header('Location') ?? $this->value];
    }
}
