<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Foundation\Http\Middleware\PreventRequestForgery as LaravelMiddleware;

/**
 * Laravel 13's middleware, less the XSRF cookie where that would be made and encrypted only to be
 * dropped. Its checks are untouched, and an app's own subclass works as well.
 *
 * @internal
 */
final class PreventRequestForgery extends LaravelMiddleware
{
    protected function addCookieToResponse($request, $response)
    {
        $session = $request->session();

        return $session instanceof Store && !$session->maySendToken()
            ? $response
            : parent::addCookieToResponse($request, $response);
    }
}
