<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Foundation\Testing\Concerns\InteractsWithSession;
use Illuminate\Session\Store;
use PHPUnit\Framework\TestCase;
use ReflectionClass;
use ReflectionMethod;
use SessionHandlerInterface;
use Sessionary\Tests\Support\TestApp;

/** That the scenarios keep up with Laravel, and the guide with the scenarios. */
final class CoverageTest extends TestCase
{
    public function testEveryPublicMethodIsCalledInAScenario(): void
    {
        TestApp::version();
        $owners = [
            Store::class => '(?:\$session->|session\(\)->|Session::)',
            SessionHandlerInterface::class => '(?:\$handler|getHandler\(\))->',
            InteractsWithSession::class => '\$test->',
        ];
        [$scenarios, $missed] = [self::scenarios(), []];
        foreach ($owners as $class => $receiver) {
            $owner = new ReflectionClass($class);
            foreach ($owner->getMethods(ReflectionMethod::IS_PUBLIC) as $method) {
                // That leaves out `Macroable`, which every Laravel class has alike.
                $isOwn = $method->getFileName() === $owner->getFileName() && !$method->isConstructor();
                if ($isOwn && preg_match("/$receiver$method->name\(/", $scenarios) !== 1) {
                    $missed[] = "$class::$method->name";
                }
            }
        }

        self::assertSame([], $missed);
    }

    public function testEveryPromiseHasAScenario(): void
    {
        preg_match_all('/assertDiffers\(\s*Promise::(\w+)/', self::scenarios(), $shown);

        self::assertSame([], array_values(array_diff(array_column(Promise::cases(), 'name'), $shown[1])));
    }

    public function testTheGuidesTableListsExactlyThePromises(): void
    {
        $guide = file_get_contents(__DIR__ . '/../../../docs/reference/laravel.md');
        preg_match('/^## What changes for the app\n(.*?)^##/ms', $guide, $section);
        preg_match_all('/^\| \*\*(.*?)\*\* \|/m', $section[1], $rows);

        self::assertEqualsCanonicalizing(array_column(Promise::cases(), 'value'), $rows[1]);
    }

    private static function scenarios(): string
    {
        return implode(array_map(file_get_contents(...), glob(__DIR__ . '/*Test.php')));
    }
}
