<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use Illuminate\Support\Facades\Artisan;
use PHPUnit\Framework\TestCase;
use Sessionary\Tests\Support\GatewayProcess;
use Sessionary\Tests\Support\Scratch;
use Sessionary\Tests\Support\Setup;
use Sessionary\Tests\Support\World;

/** A gateway on a Unix socket, and its token in a file. */
final class SocketTest extends TestCase
{
    public function testALaravelAppSignsInThroughTheSocket(): void
    {
        $world = new World(Setup::OneApp, 900_000);
        foreach (['unix://', 'unix:'] as $scheme) {
            $world->config(['sessionary.url' => $scheme . $world->gateway()->socket]);
            $browser = $world->browser()->signIn($user = $world->user());

            self::assertSame([$user, 1], [$browser->user(), $browser->get(fn () => count(session()->devices()))]);
            self::assertNull($browser->signOut()->user());
        }
    }

    public function testPlainPhpStoresThroughTheSocket(): void
    {
        $script = '$session = Sessionary\Session::start();
            $_SESSION["cart"] = "tea";
            session_write_close();
            echo $session->id();';
        $world = new World(Setup::OneApp, 0);
        $id = self::php($script, "unix://{$world->gateway()->socket}");

        self::assertStringContainsString('tea', $world->run(fn () => session()->getHandler()->read($id)), $id);
    }

    public function testCallsShareOneConnectionAndAForkedChildOpensItsOwn(): void
    {
        $script = '$socket = function (): int {
                Sessionary\Gateway::fromEnvironment()->devices(1);
                return fstat((new Sessionary\Address(getenv("SESSIONARY_URL")))->connect(60))["ino"];
            };
            $first = $socket();
            $who = ($child = pcntl_fork()) ? "parent" : "child";
            $child && pcntl_waitpid($child, $status);
            echo $who, $socket() === $first ? " keeps it;" : " has another;";';
        $gateway = GatewayProcess::with([]);

        foreach (["unix://$gateway->socket", $gateway->url] as $url) {
            self::assertSame('child has another;parent keeps it;', self::php($script, $url));
        }
    }

    public function testASocketThatPhpMayNotUseNamesTheUserAndTheFlags(): void
    {
        $server = stream_socket_server($url = 'unix://' . ($path = Scratch::folder() . '/closed.sock'));
        chmod($path, 0);
        // Root may use any socket, and another user may not be able to read the package.
        $script = '$gateway = Sessionary\Gateway::fromEnvironment();
            class_exists(Sessionary\GatewayException::class);
            posix_geteuid() === 0 && posix_setuid(posix_getpwnam("nobody")["uid"]);
            try {
                $gateway->devices(1);
            } catch (Sessionary\GatewayException $failure) {
                echo $failure->status(), " ", $failure->getMessage();
            }';

        $expected = "~^503 .*$path: Permission denied\. PHP's user, \S+, .*--socket-group~";
        self::assertMatchesRegularExpression($expected, self::php($script, $url));
        fclose($server);
    }

    public function testDoctorSaysWhatIsWrongWithASocket(): void
    {
        $folder = Scratch::folder();
        fclose(stream_socket_server("unix://$folder/left.sock"));
        $verdicts = [
            'unix://' . GatewayProcess::with([])->socket => [0, 'takes the token'],
            "unix://$folder/no ne.sock" => [1, "Start the gateway with --listen unix:$folder/no ne.sock"],
            "unix://$folder/left.sock" => [1, 'No gateway is taking connections on it'],
            'unix://gateway.sock' => [1, 'with three slashes'],
            "unix://$folder/" . str_repeat('a', 108) => [1, "a socket's path can have"],
            "$folder/left.sock" => [1, 'or unix:///path'],
        ];
        foreach ($verdicts as $url => [$status, $words]) {
            self::assertDoctor($status, $words, ['sessionary.url' => $url]);
        }
    }

    public function testTheTokenMayBeInAFile(): void
    {
        $file = Scratch::folder() . '/token';
        $config = ['sessionary.token' => null, 'sessionary.token_file' => $file];
        self::assertDoctor(1, 'SESSIONARY_API_TOKEN_FILE: there is no such file', $config);
        self::assertDoctor(0, 'takes the token', ['sessionary.token_file' => $file]);

        foreach (['', "two\nlines", mb_convert_encoding(GatewayProcess::TOKEN, 'UTF-16')] as $text) {
            file_put_contents($file, $text);
            self::assertDoctor(1, 'SESSIONARY_API_TOKEN_FILE: expected', $config);
        }
        file_put_contents($file, "\u{FEFF}" . GatewayProcess::TOKEN . "\r\n");
        self::assertDoctor(0, 'takes the token', $config);

        $script = 'echo count(Sessionary\Gateway::fromEnvironment()->devices("nobody"));';
        $url = GatewayProcess::with([])->url;
        self::assertSame('0', self::php($script, $url, ['SESSIONARY_API_TOKEN_FILE' => $file]));
    }

    /** @param array<string, mixed> $config */
    private static function assertDoctor(int $status, string $words, array $config): void
    {
        $world = (new World(Setup::OneApp, 0))->config($config);
        [$actual, $report] = $world->run(fn () => [Artisan::call('sessionary:doctor'), Artisan::output()]);

        self::assertSame([$status, true], [$actual, str_contains($report, $words)], $report);
    }

    /**
     * Runs `$script` in a process of its own, and returns all that it printed.
     *
     * @param array<string, string> $token
     */
    private static function php(
        string $script,
        string $url,
        array $token = ['SESSIONARY_API_TOKEN' => GatewayProcess::TOKEN],
    ): string {
        $command = [PHP_BINARY, '-r', "require \$argv[1]; $script", __DIR__ . '/../../autoload.php'];
        $variables = $token + ['SESSIONARY_URL' => $url, 'SESSIONARY_TIMEOUT' => '60'];
        $process = proc_open($command, [1 => ['pipe', 'w'], ['redirect', 1]], $pipes, null, $variables);
        $output = stream_get_contents($pipes[1]);
        proc_close($process);

        return $output;
    }
}
