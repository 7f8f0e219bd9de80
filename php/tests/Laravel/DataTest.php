<?php

declare(strict_types=1);

namespace Sessionary\Tests\Laravel;

use Illuminate\Session\ArraySessionHandler;
use Illuminate\Session\Middleware\StartSession;
use Illuminate\Session\Store;
use RuntimeException;

final class DataTest extends WorkerTestCase
{
    public function testRandomOperationsLeaveWhatLaravelsOwnStoreWould(): void
    {
        mt_srand(1);
        $pick = fn (array $from) => $from[mt_rand(0, count($from) - 1)];
        $keys = ['a', 'a.b', 'a.c', 'd', 'e.7'];
        $stock = new Store('stock', new ArraySessionHandler(120));
        $data = fn ($store) => array_filter($store->all(), fn ($key) => "$key"[0] !== '_', ARRAY_FILTER_USE_KEY);
        for ($request = 0; $request < 60; $request++) {
            $ops = array_map(fn () => $pick([
                ['put', $pick($keys), $pick([1, 'x', null, [], ['b' => 0.5]])],
                [$pick(['forget', 'pull', 'remove']), $pick([...$keys, 'list', 'n'])],
                ['push', 'list', $request],
                [$pick(['increment', 'decrement']), 'n', 2],
                [$pick(['flash', 'now']), $pick(['f', 'g']) . $request, $request],
                $pick([['reflash'], ['keep', ['f' . ($request - 1)]], ['regenerate']]),
            ]), range(0, mt_rand(0, 4)));
            $play = function ($store) use ($ops, $data): array {
                $found = $data($store);

                return [$found, array_map(fn ($op) => $store->{$op[0]}(...array_slice($op, 1)), $ops)];
            };

            $stock->start();
            self::assertEquals($play($stock), $this->request(fn () => $play(session()->driver())), "$request");
            $stock->save();
        }
    }

    public function testErrorsAndMessagesOutliveAPollAndAreShownOnce(): void
    {
        $this->request(fn () => redirect('/')->withErrors(['email' => 'Taken'])->with('status', 'Failed'));
        $this->request(fn () => null, self::SCRIPT + ['REQUEST_URI' => '/poll']);

        $page = fn () => [view()->shared('errors')->first('email'), session('status'), session()->previousUrl()];
        self::assertSame(['Taken', 'Failed', 'http://localhost/test'], $this->request($page));
        self::assertSame(['', null, 'http://localhost/test'], $this->request($page));
    }

    public function testAScriptUsesUpTheMessageThatItReads(): void
    {
        $this->request(fn () => session()->flash('status', 'Saved'));
        $read = fn () => $this->request(fn () => session('status'), self::SCRIPT);

        self::assertSame(['Saved', null], [$read(), $read()]);
    }

    public function testMiddlewareThatIsMountedTwiceLoadsAndCommitsOnce(): void
    {
        self::$app->bind('again', fn ($app) => $app[StartSession::class]);
        $this->request(fn () => session(['count' => 0]));
        $calls = function (): array {
            $metrics = file_get_contents(self::$gateway->url . '/metrics');
            preg_match_all('~_count\{route="/v1/php/(begin|save)",status="200"\} (\d+)~', $metrics, $found);

            return array_combine($found[1], $found[2]);
        };
        $before = $calls();
        $this->request(fn () => session()->flash('status', session()->increment('count')), [], ['web', 'again']);

        self::assertEquals(array_map(fn ($count) => $count + 1, $before), $calls());
        self::assertSame([1, 1], $this->request(fn () => [session('status'), session('count')], [], ['web', 'again']));
        self::assertNull($this->request(fn () => session('status')));
    }

    public function testARequestThatThrowsStillSavesAsInLaravel(): void
    {
        $this->request(function (): void {
            session(['before' => 1]);
            throw new RuntimeException('This is expected.');
        });

        self::assertSame(500, $this->response->getStatusCode());
        self::assertSame(1, $this->request(fn () => session('before')));
    }

    public function testAGuestsXsrfCookiePassesWithoutARecord(): void
    {
        $this->request(fn () => null);
        self::assertSame(['XSRF-TOKEN'], array_keys($this->jar->getArrayCopy()));
        $post = ['REQUEST_METHOD' => 'POST', 'HTTP_X_XSRF_TOKEN' => $this->jar['XSRF-TOKEN']];

        self::assertSame(1, $this->request(fn () => session()->increment('posts'), $post));
        self::assertSame(2, $this->request(fn () => session()->increment('posts'), $post));

        $this->switchBrowser();
        $this->request(fn () => null, $post);
        self::assertSame([419, []], [$this->response->getStatusCode(), $this->jar->getArrayCopy()]);
    }

    public function testACrossSitePostStartsASessionOnlyWhereThatIsAllowed(): void
    {
        $post = ['REQUEST_METHOD' => 'POST', 'HTTP_SEC_FETCH_SITE' => 'cross-site'];
        config(['sessionary.cross_site' => ['saml/*']]);
        foreach (['/payment' => null, '/saml/acs' => 1] as $path => $kept) {
            $this->request(fn () => session(['a' => 1]), $post + ['REQUEST_URI' => $path], [StartSession::class]);
            self::assertSame($kept, $this->request(fn () => session('a')));
        }
    }

    public function testAResponseWithOurCookieIsPrivate(): void
    {
        $this->request(fn () => response(csrf_token())->setPublic()->setSharedMaxAge(60));

        self::assertSame('private', $this->response->headers->get('Cache-Control'));
    }

    public function testNothingLeaksFromOneRequestToTheNext(): void
    {
        $this->request(fn () => session(['secret' => 1]));
        $owner = $this->switchBrowser();
        self::assertSame([], $this->request(fn () => tap(session()->all(), fn () => session(['stray' => 1])), [], []));
        self::assertFalse($this->request(fn () => session()->has('secret') || session()->has('stray')));

        // What Octane does between requests.
        $this->jar = $owner;
        $id = $this->request(fn () => session()->getId());
        session()->flush();
        session()->regenerate();
        session()->save();
        self::assertSame([$id, 1], $this->request(fn () => [session()->getId(), session('secret')]));
    }
}
