<?php

declare(strict_types=1);

namespace Sessionary\Tests\Unit;

use PHPUnit\Framework\Attributes\DataProvider;
use PHPUnit\Framework\TestCase;
use Sessionary\Connection;
use Sessionary\GatewayException;

final class ConnectionTest extends TestCase
{
    /** Prints its address, and then answers each request with the next of its arguments. */
    private const SERVER = <<<'PHP'
        $server = stream_socket_server('tcp://127.0.0.1:0');
        echo stream_socket_get_name($server, false), "\n";
        [$client, $connections] = [null, 0];
        foreach (array_slice($argv, 1) as $answer) {
            while (!$client || !($head = stream_get_line($client, 9999, "\r\n\r\n"))) {
                [$client, $connections] = [stream_socket_accept($server, 60), $connections + 1];
            }
            preg_match('/X-Request-Id: (\w+)/', $head, $id);
            fwrite($client, strtr("HTTP/1.1 200 OK\r\n$answer", ['{id}' => $id[0], '{n}' => $connections]));
            if (str_ends_with($answer, 'cut')) {
                $client = !fclose($client);
            }
        }
        sleep(60);
        PHP;

    private const COUNT = "{id}\r\nContent-Length: 1\r\n\r\n{n}";

    /** @var resource */
    private $server;

    protected function tearDown(): void
    {
        proc_terminate($this->server);
        proc_close($this->server);
    }

    public function testOneSocketServesOneRequestAfterAnother(): void
    {
        $url = $this->serve(self::COUNT, self::COUNT);

        self::assertSame(['1', '1'], [self::get($url), self::get($url)]);
    }

    public function testReadsChunks(): void
    {
        $url = $this->serve("{id}\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n2\r\nbc\r\n0\r\n\r\n", self::COUNT);

        self::assertSame(['abc', '1'], [self::get($url), self::get($url)]);
    }

    /** @dataProvider failures */
    #[DataProvider('failures')]
    public function testABadAnswerIsAnOutageAndItsSocketIsDropped(string $answer, float $timeout, string $why): void
    {
        $url = $this->serve($answer, self::COUNT);

        self::assertMatchesRegularExpression("/^503 .*$why/", self::get($url, $timeout));
        self::assertSame('2', self::get($url));
    }

    public static function failures(): array
    {
        return [
            "another call's" => ["X-Request-Id: 1\r\nContent-Length: 1\r\n\r\nx", 30, 'no answer to this call'],
            'cut short' => ["{id}\r\nContent-Length: 9\r\n\r\ncut", 30, 'closed the connection'],
            'stalled' => ["{id}\r\n", 0.2, 'no answer in 0.2 s'],
        ];
    }

    private function serve(string ...$answers): string
    {
        $this->server = proc_open([PHP_BINARY, '-r', self::SERVER, '--', ...$answers], [1 => ['pipe', 'w']], $pipes);

        return 'http://' . trim(fgets($pipes[1]));
    }

    private static function get(string $url, float $timeout = 30): string
    {
        try {
            return (new Connection($url, $timeout))->send('GET', '/', '', '')[1];
        } catch (GatewayException $failure) {
            return "{$failure->status()} {$failure->getMessage()}";
        }
    }
}
