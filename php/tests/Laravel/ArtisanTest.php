<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use Illuminate\Foundation\Console\AboutCommand;
use Illuminate\Support\Facades\Artisan;
use PHPUnit\Framework\TestCase;
use Sessionary\Laravel\Manager;
use Sessionary\Tests\Support\GatewayProcess;
use Sessionary\Tests\Support\Setup;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

final class ArtisanTest extends TestCase
{
    public function testDoctorPassesAGoodSetup(): void
    {
        [$status, $report] = self::artisan('sessionary:doctor');

        self::assertSame([0, 0], [$status, preg_match('/^(warn|FAIL)/m', $report)], $report);
        self::assertStringContainsString('https://shop.test syncs through https://account.test', $report);
    }

    public function testDoctorFailsWhereSessionsCannotWork(): void
    {
        $faults = [
            'Set SESSION_DRIVER=sessionary' => ['session.driver' => 'file'],
            "SESSIONARY_API_TOKEN: set it to the gateway's token" => ['sessionary.token' => null],
            "SESSIONARY_API_TOKEN is not the gateway's" => ['sessionary.token' => 'another'],
            'cannot connect to 127.0.0.1' => ['sessionary.url' => 'http://' . GatewayProcess::freeAddress()],
        ];
        foreach ($faults as $words => $config) {
            [$status, $report] = self::artisan('sessionary:doctor', $config);
            self::assertSame([1, true], [$status, str_contains($report, $words)], $report);
        }
    }

    public function testDoctorNamesWhatTheAppAndTheGatewayDisagreeOn(): void
    {
        $remarks = [
            "session.lifetime is \"30\" here, but the gateway's SESSION_LIFETIME" => ['session.lifetime' => '30'],
            'session.expire_on_close is true here' => ['session.expire_on_close' => true],
            "'serialization'" => ['session.serialization' => TestApp::isModern() ? 'php' : 'json'],
            'APP_URL is https://blog.test, which is not among' => ['app.url' => 'https://Blog.test:443/news'],
            'session.cookie is other here' => ['session.cookie' => 'other', 'app.url' => World::ACCOUNT],
            'names no realm' => ['tenancy' => []],
            "Jetstream's Browser Sessions page" => ['jetstream.stack' => 'inertia'],
        ];
        foreach ($remarks as $words => $config) {
            [$status, $report] = self::artisan('sessionary:doctor', $config);
            self::assertSame([0, true], [$status, str_contains($report, $words)], $report);
        }
    }

    public function testDoctorFindsCodeThatUsesTheSessionsTable(): void
    {
        $file = TestApp::folder() . '/app/Kick.php';
        file_put_contents($file, "<?php\r\nDB::table('training_sessions');\r\nDB::table(\"sessions\")->delete();\xff");
        [, $report] = self::artisan('sessionary:doctor');
        unlink($file);

        preg_match_all('/^warn (\S+) uses the sessions table/m', $report, $places);
        self::assertSame(['app/Kick.php:3'], $places[1]);
    }

    public function testAboutNamesTheGatewayWhereLaravelHasThatCommand(): void
    {
        [, $report] = self::artisan(class_exists(AboutCommand::class) ? 'about --only=drivers' : 'list');

        self::assertSame(TestApp::isModern(), preg_match('~Session gateway .*http://127\.0\.0\.1~', $report) === 1);
    }

    public function testACommandIsNotGivenTheFakeEvenInTheTestingEnvironment(): void
    {
        $script = 'require $argv[1];
            Sessionary\Tests\Support\TestApp::boot(["app.env" => "testing", "session.driver" => "sessionary"]);
            echo app("session")::class;';
        $command = [PHP_BINARY, '-dinclude_path=' . get_include_path(), '-r', $script, __DIR__ . '/../bootstrap.php'];

        self::assertSame(Manager::class, exec(implode(' ', array_map(escapeshellarg(...), $command))));
    }

    /**
     * @param array<string, mixed> $config
     * @return array{int, string}
     */
    private static function artisan(string $command, array $config = []): array
    {
        $world = (new World(Setup::TwoApps, 0))->config($config);

        return $world->run(fn () => [Artisan::call($command), Artisan::output()]);
    }
}
