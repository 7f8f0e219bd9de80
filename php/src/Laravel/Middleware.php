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

        return $store->serve($request, static function () use ($store, $request, $next): mixed {
            if (!str_starts_with($request->getPathInfo(), Visit::ROUTES)) {
                return $next($request);
            }
            $store->setRequestOnHandler($request);
            $store->start();

            throw new NotFoundHttpException('This host is not among SESSIONARY_SITES.');
        });
    }
}
