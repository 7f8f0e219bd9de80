<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Closure;
use Illuminate\Http\Request;
use Sessionary\Visit;
use Symfony\Component\HttpKernel\Exception\NotFoundHttpException;

/**
 * Runs for every request. It clears what a worker's last request left, and hands the routes of the
 * domain handshake to the gateway.
 *
 * @internal
 */
final class Middleware
{
    public function handle(Request $request, Closure $next): mixed
    {
        $store = Store::current();
        if ($store === null) {
            return $next($request);
        }

        self::hideSealedCookies($request, $store->getName());

        return $store->serve($request, static function () use ($store, $request, $next): mixed {
            if (!str_starts_with($request->getPathInfo(), Visit::ROUTES)) {
                return $next($request);
            }
            $store->setRequestOnHandler($request);
            $store->start();

            throw new NotFoundHttpException('This host is not among SESSIONARY_SITES.');
        });
    }

    /** Laravel would spend an exception on each, and find that it cannot read it. The gateway gets the header. */
    private static function hideSealedCookies(Request $request, string $name): void
    {
        $sealed = '/^' . preg_quote($name, '/') . '_(previous|link|remember|next_[0-9a-f]{8})$/D';
        foreach (preg_grep($sealed, $request->cookies->keys()) as $cookie) {
            $request->cookies->remove($cookie);
        }
    }
}
