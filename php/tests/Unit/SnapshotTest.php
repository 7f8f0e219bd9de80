<?php

declare(strict_types=1);

namespace Sessionary\Tests\Unit;

use PHPUnit\Framework\Attributes\DataProvider;
use PHPUnit\Framework\TestCase;
use Sessionary\Native\Snapshot;

final class SnapshotTest extends TestCase
{
    /** @dataProvider cases */
    #[DataProvider('cases')]
    public function testFindsTheSmallestSafeChange(array $before, array $after, array $expected): void
    {
        $ops = (new Snapshot($before))->changesTo(new Snapshot($after), $after);

        self::assertSame($expected, array_map(fn ($op) => [$op['op'], ...$op['args']], $ops));
    }

    public static function cases(): array
    {
        return [
            'nothing' => [['a' => [NAN, null]], ['a' => [NAN, null]], []],
            'a type' => [['a' => 1], ['a' => '1'], [['putAt', ['a'], '1']]],
            'a null' => [[], ['a' => null], [['putAt', ['a'], null]]],
            'an empty array' => [[], ['a' => []], [['putAt', ['a'], []]]],
            'a new map' => [[], ['a' => ['b.c' => 1]], [['putAt', ['a', 'b.c'], 1]]],
            'a removal' => [['a' => ['b' => 1, 7 => 2]], ['a' => ['b' => 1]], [['forgetAt', ['a', 7]]]],
            'a list' => [['a' => [1, 2]], ['a' => [2]], [['putAt', ['a'], [2]]]],
            'a map over a value' => [['a' => 1], ['a' => ['b' => 1]], [['putAt', ['a'], ['b' => 1]]]],
            'a key that moved' => [
                ['a' => 1, 'b' => 2],
                ['b' => 2, 'a' => 1],
                [['forgetAt', ['a']], ['putAt', ['a'], 1]],
            ],
            'an order' => [
                ['a' => ['y' => 1, 'x' => 2]],
                ['a' => ['x' => 2, 'y' => 1]],
                [['putAt', ['a'], ['x' => 2, 'y' => 1]]],
            ],
        ];
    }

    public function testSeesThroughReferencesAndIntoObjects(): void
    {
        $data = ['object' => (object) [], 'count' => 0];
        $count = &$data['count'];
        $snapshot = new Snapshot($data);
        [$count, $data['object']->changed] = [1, true];

        $ops = $snapshot->changesTo(new Snapshot($data), $data);
        self::assertSame([['object'], ['count']], array_map(fn ($op) => $op['args'][0], $ops));
    }
}
