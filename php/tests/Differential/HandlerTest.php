<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Session;
use Sessionary\Tests\Support\TestApp;
use Sessionary\Tests\Support\World;
use Throwable;

/** `Session::getHandler()`, with which apps reach into sessions other than the request's. */
final class HandlerTest extends ScenarioTestCase
{
    public function testReadGivesTheRecordInTheAppsSerialization(): void
    {
        foreach ([false, true] as $isEncrypted) {
            self::assertAsInLaravel(function (World $world) use ($isEncrypted): array {
                $id = $world->config(['session.encrypt' => $isEncrypted])->browser()->post(function (): string {
                    back()->withErrors(['email' => 'Taken'])->with('status', 'Failed');

                    return session()->getId();
                });

                return $world->run(fn () => [
                    collect(self::read($id))->only('_token', 'errors', 'status')->all(),
                    [Session::getHandler()->read(str_repeat('a', 40)), Session::getHandler()->read("no\xffid")],
                ]);
            });
        }
    }

    public function testWriteChangesAnotherBrowsersSession(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->signIn($world->user());
            $id = $browser->get(fn () => tap(session()->getId(), fn () => session(['a' => 1, 'b' => 2])));
            $written = $world->browser()->post(function () use ($id): bool {
                return self::write($id, ['c' => [3]] + array_diff_key(self::read($id), ['a' => 1]));
            });

            return [$written, $browser->get(fn () => [Auth::id(), session('a'), session('b'), session('c')])];
        });
    }

    public function testWriteNeitherMakesUpASessionNorSignsOneIn(): void
    {
        self::assertDiffers(Promise::GatewayDecides, [true, true], [false, false], function (World $world): array {
            [$id, $user] = [$world->browser()->get(fn () => session()->getId()), $world->user()];
            $writes = [
                fn () => self::write(str_repeat('b', 40), ['a' => 1]),
                fn () => self::write($id, [Auth::getName() => $user] + self::read($id)),
            ];

            return array_map(function (callable $write) use ($world): bool {
                try {
                    return $world->run($write);
                } catch (Throwable) {
                    return false;
                }
            }, $writes);
        });
    }

    public function testDestroyEndsAnotherSessionAndNoOther(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $user = $world->user();
            [$old, $new] = [$world->browser()->signIn($user), $world->browser()->signIn($user)];
            $guest = $world->browser();
            $id = fn () => tap(session()->getId(), fn () => session(['cart' => 'tea']));
            $ids = [$old->get($id), $guest->get($id), str_repeat('a', 40), ''];
            $results = $new->post(fn () => array_map(Session::getHandler()->destroy(...), $ids));

            return [$results, $old->user(), $guest->get(fn () => session('cart')), $new->user()];
        });
    }

    public function testDestroyEndsTheRequestsOwnSession(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->browser()->signIn($world->user());

            return [$browser->post(fn () => Session::getHandler()->destroy(session()->getId())), $browser->user()];
        });
    }

    public function testADestroyedSessionsDeviceIsNotRememberedEither(): void
    {
        self::assertDiffers(Promise::EndedStaysEnded, true, false, function (World $world): bool {
            $browser = $world->browser()->signIn($world->user(), remember: true);
            $id = $browser->get(fn () => session()->getId());
            $world->run(fn () => Session::getHandler()->destroy($id));

            return $browser->user() !== null;
        });
    }

    public function testOpenCloseAndGcLeaveLiveSessionsAlone(): void
    {
        self::assertAsInLaravel(function (World $world): array {
            $browser = $world->config(['session.lottery' => [1, 1]])->browser()->signIn($world->user());
            $upkeep = fn ($handler) => [$handler->open('', 'name'), (int) $handler->gc(7200), $handler->close()];

            return [$world->run(fn () => $upkeep(Session::getHandler())), $browser->user()];
        });
    }

    /** @return array<mixed> */
    private static function read(string $id): array
    {
        $text = Session::getHandler()->read($id);
        $text = config('session.encrypt') ? decrypt($text) : $text;

        return TestApp::isModern() ? json_decode($text, true) : unserialize($text);
    }

    /** @param array<mixed> $data */
    private static function write(string $id, array $data): bool
    {
        return Session::getHandler()->write($id, TestApp::isModern() ? json_encode($data) : serialize($data));
    }
}
