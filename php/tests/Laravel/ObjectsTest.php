<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use App\Basket;
use Sessionary\Tests\Support\GatewayProcess;

final class ObjectsTest extends WorkerTestCase
{
    protected const SETTINGS = ['SESSION_SERIALIZATION' => 'php'];

    public function testObjectsAndBytesTravelWholeAndMayChangeInPlace(): void
    {
        $this->request(fn () => session(['basket' => new Basket(), "\xff" => "\0\xfe", 'deep.list' => collect([1])]));
        $this->request(fn () => session('deep.list')->push(2));
        $this->request(fn () => session()->push('deep.list', 3));

        $all = $this->request(fn () => session()->all());
        self::assertSame(serialize(new Basket()), serialize($all['basket']));
        self::assertSame(["\0\xfe", [1, 2, 3]], [$all["\xff"], $all['deep']['list']->all()]);
    }

    public function testAnotherAppsEnumHidesOnlyItsOwnKey(): void
    {
        $this->request(fn () => session(['mine' => 1]));
        $script = 'require $argv[1]; enum Foreign { case One; }
            $gateway = new Sessionary\Gateway($argv[3], $argv[4], 60);
            $visit = new Sessionary\Visit($gateway, json_decode($argv[2], true));
            echo isset($visit->data()["theirs"]) ? "kept" : "absent";
            $visit->save([Sessionary\Visit::op("put", "theirs", Foreign::One)], true);';
        $headers = ['cookie' => http_build_query($this->jar->getArrayCopy(), '', '; ')];
        $request = json_encode(['method' => 'GET', 'url' => '/', 'address' => null, 'headers' => $headers]);
        $command = [PHP_BINARY, '-r', $script, __DIR__ . '/../../autoload.php', $request];
        $command = [...$command, GatewayProcess::TOKEN, self::$gateway->url];
        $otherApp = fn () => exec(implode(' ', array_map(escapeshellarg(...), $command)));

        self::assertSame('absent', $otherApp());
        self::assertSame([2, false], $this->request(fn () => [session()->increment('mine'), session()->has('theirs')]));
        self::assertSame('kept', $otherApp());
    }
}
