<?php

declare(strict_types=1);

namespace Sessionary;

/**
 * HTTP/1.1 on a socket that outlives the PHP request, which cURL's cannot.
 *
 * @internal
 */
final class Connection
{
    private readonly Address $address;

    public function __construct(string $url, private readonly float $timeout)
    {
        $this->address = new Address($url);
    }

    /**
     * Nothing is ever sent twice: the first attempt may have been carried out.
     *
     * @param string $headers Whole lines.
     * @return array{int, string} The status and the body.
     */
    public function send(
        string $method,
        string $path,
        #[\SensitiveParameter] string $headers,
        #[\SensitiveParameter] string $body,
    ): array {
        [$id, $to] = [bin2hex(random_bytes(8)), $this->address];
        $head = "$method $to->prefix$path HTTP/1.1\r\nHost: $to->host\r\nX-Request-Id: $id\r\n$headers";
        $request = $head . 'Content-Length: ' . strlen($body) . "\r\n\r\n$body";

        $stream = $this->open();
        $isReusable = false;
        try {
            if (@fwrite($stream, $request) !== strlen($request) && !self::hasInput($stream)) {
                throw $this->failure($stream);
            }
            [$status, $fields] = $this->readHead($stream);
            // A process that died waiting for its answer leaves that answer to the socket's next user.
            if (($fields['x-request-id'] ?? null) !== $id) {
                throw GatewayException::unreachable("$to->name gave status $status, but no answer to this call");
            }
            $body = $this->readBody($stream, $fields);
            $isReusable = $status < 400 && strtolower($fields['connection'] ?? '') !== 'close';

            return [$status, $body];
        } finally {
            if (!$isReusable) {
                fclose($stream);
            }
        }
    }

    /** @return resource */
    private function open()
    {
        $stream = $this->address->connect($this->timeout);
        // An idle socket has input only if it was closed, or holds an answer that nobody waited for.
        if (self::hasInput($stream)) {
            fclose($stream);
            $stream = $this->address->connect($this->timeout);
        }
        stream_set_timeout($stream, (int) $this->timeout, (int) (fmod($this->timeout, 1) * 1e6));

        return $stream;
    }

    /** @param resource $stream */
    private static function hasInput($stream): bool
    {
        [$read, $none] = [[$stream], null];

        return (bool) @stream_select($read, $none, $none, 0);
    }

    /**
     * @param resource $stream
     * @return array{int, array<string, string>}
     */
    private function readHead($stream): array
    {
        $status = (int) substr($this->readLine($stream), strlen('HTTP/1.1 '), 3);
        $fields = [];
        while (($line = $this->readLine($stream)) !== '') {
            [$name, $value] = explode(':', $line, 2) + [1 => ''];
            $fields[strtolower($name)] = trim($value);
        }

        return [$status, $fields];
    }

    /**
     * @param resource $stream
     * @param array<string, string> $fields
     */
    private function readBody($stream, array $fields): string
    {
        if (!isset($fields['transfer-encoding'])) {
            return $this->read($stream, (int) ($fields['content-length'] ?? 0));
        }
        // The gateway never sends chunks, but a load balancer may.
        $body = '';
        do {
            $size = intval($this->readLine($stream), 16);
            $body .= $this->read($stream, $size);
            $this->readLine($stream);
        } while ($size > 0);

        return $body;
    }

    /** @param resource $stream */
    private function readLine($stream): string
    {
        $line = @fgets($stream);

        return $line !== false && str_ends_with($line, "\n") ? rtrim($line, "\r\n") : throw $this->failure($stream);
    }

    /** @param resource $stream */
    private function read($stream, int $length): string
    {
        $bytes = $length > 0 ? (string) @stream_get_contents($stream, $length) : '';

        return strlen($bytes) === $length ? $bytes : throw $this->failure($stream);
    }

    /** @param resource $stream */
    private function failure($stream): GatewayException
    {
        return GatewayException::unreachable(stream_get_meta_data($stream)['timed_out']
            ? "{$this->address->name} gave no answer in $this->timeout s"
            : "{$this->address->name} closed the connection");
    }
}
