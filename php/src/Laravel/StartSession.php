<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Contracts\Session\Session;
use Illuminate\Session\Middleware\StartSession as LaravelMiddleware;
use Symfony\Component\HttpFoundation\Response;

/**
 * Laravel's middleware, less the cookie that would be made and encrypted only to give way to the
 * gateway's. It saves time, and an app's own subclass works as well.
 *
 * @internal
 */
final class StartSession extends LaravelMiddleware
{
    public static function inPlaceOf(object $middleware): object
    {
        return $middleware::class === parent::class
            ? new self($middleware->manager, $middleware->cacheFactoryResolver)
            : $middleware;
    }

    protected function addCookieToResponse(Response $response, Session $session)
    {
        if (!$session instanceof Store) {
            parent::addCookieToResponse($response, $session);
        }
    }
}
