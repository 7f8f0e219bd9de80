<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Closure;
use PHPUnit\Framework\TestCase;
use Sessionary\Tests\Support\Setup;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;

/**
 * Runs scenarios on Laravel's `database` driver and on ours, and compares what they return.
 *
 * A scenario is a closure that takes a `World`. In its result, each session id or CSRF token reads
 * as `<1>`, `<2>` and so on, in order of appearance.
 */
abstract class ScenarioTestCase extends TestCase
{
    private static int $scenarios = 0;

    public static function setUpBeforeClass(): void
    {
        TestApp::folder();
    }

    /**
     * Asserts that every setup gives what stock Laravel gives, and returns that.
     *
     * @param Closure(World): mixed $scenario
     */
    protected static function assertAsInLaravel(Closure $scenario): mixed
    {
        $users = ++self::$scenarios * 100;
        $stock = self::play($scenario, Setup::Stock, $users);
        self::assertNotContains($stock, [null, []], 'The scenario has observed nothing.');
        foreach ([Setup::OneApp, Setup::TwoApps] as $setup) {
            self::assertSame($stock, self::play($scenario, $setup, $users), "It differs with $setup->value.");
        }

        return $stock;
    }

    /**
     * Asserts a difference that we promise.
     *
     * @param Closure(World): mixed $scenario
     */
    protected static function assertDiffers(Promise $promise, mixed $stock, mixed $ours, Closure $scenario): void
    {
        self::assertNotSame($stock, $ours);
        $users = ++self::$scenarios * 100;
        foreach (Setup::cases() as $setup) {
            $expected = $setup === Setup::Stock ? $stock : $ours;
            self::assertSame($expected, self::play($scenario, $setup, $users), "$promise->value, with $setup->value.");
        }
    }

    /**
     * Asserts what only our driver can do, in both of its setups.
     *
     * @param Closure(World): mixed $scenario
     */
    protected static function assertOnOurs(mixed $expected, Closure $scenario): void
    {
        $users = ++self::$scenarios * 100;
        foreach ([Setup::OneApp, Setup::TwoApps] as $setup) {
            self::assertSame($expected, self::play($scenario, $setup, $users), "With $setup->value.");
        }
    }

    private static function play(Closure $scenario, Setup $setup, int $users): mixed
    {
        $seen = [];

        return self::comparable($scenario(new World($setup, $users)), $seen);
    }

    /** @param array<string, string> $seen */
    private static function comparable(mixed $value, array &$seen): mixed
    {
        if (is_array($value)) {
            foreach ($value as $key => $item) {
                $value[$key] = self::comparable($item, $seen);
            }
        }

        return match (true) {
            is_object($value) => serialize($value),
            is_string($value) && preg_match('/^[[:alnum:]]{40}$/D', $value) === 1
                => $seen[$value] ??= '<' . (count($seen) + 1) . '>',
            default => $value,
        };
    }
}
