<?php

declare(strict_types=1);

namespace Sessionary;

use InvalidArgumentException;

/**
 * Where the gateway listens: at a host and port, or on a Unix socket.
 *
 * @internal
 */
final class Address
{
    /** PHP cuts a longer path short, and connects to whatever is there. */
    private const LONGEST_PATH = PHP_OS_FAMILY === 'Linux' ? 107 : 103;
    private const ENOENT = 2;
    private const EACCES = 13;

    /** @var array<string, int> For each Unix socket, the process that has used it last. */
    private static array $users = [];

    /** What errors call it. */
    public readonly string $name;
    /** The value of the `Host` header. */
    public readonly string $host;
    /** What every call's path begins with. */
    public readonly string $prefix;
    private readonly string $transport;

    public function __construct(string $url)
    {
        if (str_starts_with($url, 'unix:')) {
            [$this->transport, $this->name, $this->host, $this->prefix] = ['unix', self::path($url), 'localhost', ''];

            return;
        }
        $parts = parse_url($url) ?: [];
        $transport = ['http' => 'tcp', 'https' => 'tls'][$parts['scheme'] ?? ''] ?? null;
        if ($transport === null || !isset($parts['host'])) {
            throw new InvalidArgumentException(
                'SESSIONARY_URL: expected a URL such as ' . Gateway::DEFAULT_URL . ', or unix:///path/to/a.sock'
            );
        }
        $this->transport = $transport;
        $this->name = $this->host = $parts['host'] . ':' . ($parts['port'] ?? ($transport === 'tls' ? 443 : 80));
        $this->prefix = rtrim($parts['path'] ?? '', '/');
    }

    /**
     * This process's socket, which may be open since an earlier request.
     *
     * PHP finds a persistent socket by its address alone, so a forked child would get its parent's.
     *
     * @return resource
     */
    public function connect(float $timeout)
    {
        if ($this->transport !== 'unix') {
            return $this->dial("$this->transport://$this->name/sessionary-" . getmypid(), $timeout);
        }
        // Here the whole address is the path, which leaves no room for the process's id.
        [$address, $process] = ["unix://$this->name", getmypid()];
        if ((self::$users[$address] ?? $process) !== $process) {
            fclose($this->dial($address, $timeout));
        }
        self::$users[$address] = $process;

        return $this->dial($address, $timeout);
    }

    /** The path in `unix:///path`, or in `unix:/path` as the gateway's `--listen` has it. */
    private static function path(string $url): string
    {
        $path = (string) preg_replace('~^unix:(//)?~', '', $url);

        return match (true) {
            !str_starts_with($path, '/') || str_contains($path, "\0") => throw new InvalidArgumentException(
                "SESSIONARY_URL: expected a socket's whole path, with three slashes as in unix:///path/to/a.sock"
            ),
            strlen($path) > self::LONGEST_PATH => throw new InvalidArgumentException(
                "SESSIONARY_URL: a socket's path can have " . self::LONGEST_PATH . ' bytes, not ' . strlen($path)
            ),
            default => $path,
        };
    }

    /** @return resource */
    private function dial(string $address, float $timeout)
    {
        $flags = STREAM_CLIENT_CONNECT | STREAM_CLIENT_PERSISTENT;
        $context = stream_context_create(['socket' => ['tcp_nodelay' => $this->transport !== 'unix']]);

        return @stream_socket_client($address, $code, $why, $timeout, $flags, $context)
            ?: throw GatewayException::unreachable("cannot connect to $this->name: $why" . $this->advice($code));
    }

    private function advice(?int $code): string
    {
        return match (true) {
            $this->transport !== 'unix' => '',
            $code === self::ENOENT => ". Start the gateway with --listen unix:$this->name, where PHP can see that path",
            $code === self::EACCES => '. ' . self::user() . ' must be able to enter its folders and to write to it: '
                . "see the gateway's --socket-group and --socket-mode",
            default => '. No gateway is taking connections on it',
        };
    }

    private static function user(): string
    {
        $name = function_exists('posix_getpwuid') ? posix_getpwuid(posix_geteuid())['name'] ?? null : null;

        return $name === null ? "PHP's user" : "PHP's user, $name,";
    }
}
