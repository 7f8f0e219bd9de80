<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use RuntimeException;

/** A real `sessionary serve`, which lasts as long as the test run. */
final class GatewayProcess
{
    public const TOKEN = 'the-token-of-the-tests';
    public const KEY = 'base64:MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=';

    /** @var array<string, self> */
    private static array $running = [];

    /** @param string $socket The path of a Unix socket on which it listens too. */
    private function __construct(
        public readonly string $url,
        public readonly string $socket,
        private readonly string $log,
    ) {
    }

    /**
     * The gateway with these settings. Tests that ask for the same ones share it.
     *
     * @param array<string, string> $settings
     */
    public static function with(array $settings): self
    {
        $settings += [
            'APP_KEY' => self::KEY,
            'LARAVEL_VERSION' => TestApp::version(),
            'SESSION_COOKIE' => TestApp::COOKIE,
            'SESSION_DRIVER' => 'memory',
            'SESSION_SERIALIZATION' => TestApp::serialization(),
            'SESSIONARY_API_TOKEN' => self::TOKEN,
            'SESSIONARY_STORE_TIMEOUT' => '60',
        ];
        ksort($settings);

        // Another process may take the port before the gateway does.
        return self::$running[serialize($settings)] ??= retry(3, static fn () => self::start($settings));
    }

    /** @return array<string, mixed> The configuration of an app that uses it. */
    public function config(): array
    {
        return [
            'session.driver' => 'sessionary',
            'sessionary.url' => $this->url,
            'sessionary.token' => self::TOKEN,
            'sessionary.timeout' => 60,
        ];
    }

    public function log(): string
    {
        return (string) file_get_contents($this->log);
    }

    /** An address on which nothing listens. */
    public static function freeAddress(): string
    {
        return (string) stream_socket_get_name(stream_socket_server('tcp://127.0.0.1:0'), false);
    }

    /** @param array<string, string> $settings */
    private static function start(array $settings): self
    {
        $binary = (string) getenv('SESSIONARY_BIN');
        if (!is_executable($binary)) {
            throw new RuntimeException('Run `cargo build -p sessionary-cli`, and then `scripts/test-php`.');
        }
        [$folder, $address] = [Scratch::folder(), self::freeAddress()];
        $log = ['file', "$folder/log", 'a'];
        $command = [$binary, 'serve', '--listen', $address, '--listen', "unix:$folder/gateway.sock"];
        $process = proc_open($command, [1 => $log, $log], $pipes, $folder, $settings);
        register_shutdown_function(static fn () => proc_terminate($process, 9));

        $gateway = new self("http://$address", "$folder/gateway.sock", "$folder/log");
        for ($tries = 0; @file_get_contents("$gateway->url/readyz") === false; $tries++) {
            if ($tries > 3000 || !proc_get_status($process)['running']) {
                throw new RuntimeException("The gateway did not start: {$gateway->log()}");
            }
            usleep(20_000);
        }

        return $gateway;
    }
}
