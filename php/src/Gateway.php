<?php

declare(strict_types=1);

namespace Sessionary;

use Closure;
use InvalidArgumentException;

/** A client of `sessionary serve`. */
class Gateway
{
    public const DEFAULT_URL = 'http://127.0.0.1:7180';

    private const TOKEN = '/^[!-~]+$/D';

    private readonly Connection $connection;
    private Closure|string|null $realm = null;

    /** @param float $timeout How many seconds to wait for each answer. */
    public function __construct(
        #[\SensitiveParameter] private readonly string $token,
        string $url = self::DEFAULT_URL,
        float $timeout = 5,
    ) {
        if (preg_match(self::TOKEN, $token) !== 1) {
            throw new InvalidArgumentException("SESSIONARY_API_TOKEN: set it to the gateway's token");
        }
        $this->connection = new Connection($url, $timeout);
    }

    /** From the variables SESSIONARY_API_TOKEN or SESSIONARY_API_TOKEN_FILE, SESSIONARY_URL and SESSIONARY_TIMEOUT. */
    public static function fromEnvironment(): self
    {
        $read = static fn (string $name): string => (string) ($_SERVER[$name] ?? $_ENV[$name] ?? getenv($name));

        return new self(
            self::token($read('SESSIONARY_API_TOKEN'), $read('SESSIONARY_API_TOKEN_FILE')),
            $read('SESSIONARY_URL') ?: self::DEFAULT_URL,
            (float) $read('SESSIONARY_TIMEOUT') ?: 5,
        );
    }

    /** @internal `$token`, or without one what `$file` holds. */
    public static function token(#[\SensitiveParameter] string $token, string $file): string
    {
        if ($token !== '' || $file === '') {
            return $token;
        }
        $text = @is_file($file) ? @file_get_contents($file) : false;
        $token = (string) preg_replace('/^\xEF\xBB\xBF|[\r\n]+$/D', '', (string) $text);

        // The error leaves the path out, in case that is the token itself.
        return preg_match(self::TOKEN, $token) === 1 ? $token : throw new InvalidArgumentException(
            'SESSIONARY_API_TOKEN_FILE: ' . ($text === false
                ? "there is no such file, or PHP's user may not read it"
                : "expected a file with the gateway's token in UTF-8, and nothing else")
        );
    }

    /**
     * The same gateway, for one tenant's sessions and users. Null is the default realm.
     *
     * @param (Closure(): ?string)|string|null $name A closure is asked at each call.
     */
    public function realm(Closure|string|null $name): self
    {
        $gateway = clone $this;
        $gateway->realm = $name;

        return $gateway;
    }

    /**
     * The devices on which any user is signed in or remembered.
     *
     * @return list<Device>
     */
    public function devices(int|string $user, ?string $guard = null): array
    {
        return array_map(Device::fromArray(...), $this->onDevices('GET', $user, '', $guard));
    }

    /** Ends one of a user's devices. False if they have none with that handle. */
    public function revokeDevice(int|string $user, string $handle, ?string $guard = null): bool
    {
        try {
            // An empty handle must not turn into the route that ends them all.
            $this->onDevices('DELETE', $user, '/' . rawurlencode($handle ?: '-'), $guard);
        } catch (GatewayException $failure) {
            return $failure->reason === 'unknown_device' ? false : throw $failure;
        }

        return true;
    }

    /** Ends all of a user's devices, and returns how many. */
    public function revokeAllDevices(int|string $user, ?string $guard = null): int
    {
        return $this->onDevices('DELETE', $user, '', $guard)['revoked'];
    }

    /**
     * @internal
     * @param array<string, mixed> $fields
     * @return array<string, mixed>
     */
    public function call(string $name, #[\SensitiveParameter] array $fields): array
    {
        $body = $this->send('POST', "/v1/php/$name", serialize($fields));

        return @unserialize($body, ['allowed_classes' => false])
            ?: throw GatewayException::unreachable('its answer cannot be read');
    }

    /** @return array<string, mixed> */
    public function __debugInfo(): array
    {
        return ['connection' => $this->connection];
    }

    /** @return array<mixed> */
    private function onDevices(string $method, int|string $user, string $rest, ?string $guard): array
    {
        $query = $guard === null ? '' : '?guard=' . rawurlencode($guard);
        $path = '/v1/users/' . rawurlencode((string) $user) . "/devices$rest$query";

        return (array) json_decode($this->send($method, $path, ''), true);
    }

    private function send(string $method, string $path, #[\SensitiveParameter] string $body): string
    {
        $realm = $this->realm instanceof Closure ? ($this->realm)() : $this->realm;
        if ($realm !== null) {
            $path .= (str_contains($path, '?') ? '&' : '?') . 'realm=' . rawurlencode($realm);
        }
        $headers = "Authorization: Bearer $this->token\r\nContent-Type: application/vnd.php.serialized\r\n";
        [$status, $answer] = $this->connection->send($method, $path, $headers, $body);
        if ($status < 300) {
            return $answer;
        }
        $error = json_decode($answer, true);
        if (!isset($error['error'], $error['message'])) {
            throw GatewayException::unreachable("it answered with status $status");
        }
        $error += ['set_cookie' => [], 'sync' => null];

        throw new GatewayException($error['message'], $error['error'], $error['set_cookie'], $error['sync']);
    }
}
