<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Symfony\Component\HttpFoundation\Cookie;
use Symfony\Component\HttpFoundation\Response;

/** A browser's cookies. */
final class Jar
{
    /** @var array<string, array<string, Cookie>> By site, and then by name. */
    private array $cookies = [];

    /** @return array<string, string> The values for `$site`, by name, as PHP decodes them. */
    public function of(string $site): array
    {
        $value = static fn (Cookie $it): string => $it->isRaw() ? rawurldecode($it->getValue()) : $it->getValue();

        return array_map($value, $this->cookies[$site] ?? []);
    }

    public function accept(string $site, Response $response): void
    {
        foreach ($response->headers->getCookies() as $cookie) {
            $this->cookies[$site][$cookie->getName()] = $cookie;
            if ($cookie->isCleared() || (string) $cookie->getValue() === '') {
                unset($this->cookies[$site][$cookie->getName()]);
            }
        }
    }

    /** @param callable(Cookie): bool $keeps */
    public function retain(callable $keeps): void
    {
        $this->cookies = array_map(static fn (array $cookies) => array_filter($cookies, $keeps), $this->cookies);
    }
}
