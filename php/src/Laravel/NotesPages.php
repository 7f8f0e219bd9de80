<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Session\Middleware\StartSession;
use Illuminate\Support\Arr;
use Sessionary\Caching;
use Sessionary\GatewayException;
use Symfony\Component\HttpFoundation\Response;

/**
 * The previous URL and route. The gateway notes a page when its request begins, so `StartSession`
 * saying the same at the end must not cost a call.
 *
 * @internal
 */
trait NotesPages
{
    /** `_previous` as the request found it, or false once the app has emptied the session. */
    private mixed $foundPage = null;
    /** Whether `StartSession` has counted the request as a page too. It counts none without a route, say. */
    private bool $isPageConfirmed = false;

    public function setPreviousUrl($url)
    {
        if ($this->visit === null || !self::isCalledBy(StartSession::class)) {
            parent::setPreviousUrl($url);

            return;
        }
        $this->isPageConfirmed = true;
        if ($this->visit->isPage && $this->hasOverwrittenPage()) {
            // Laravel has the last word.
            $this->journal?->add('setPreviousUrl', $url);
        }
    }

    public function setPreviousRoute($route)
    {
        if ($this->visit === null || !self::isCalledBy(StartSession::class)) {
            $this->put('_previous.route', $route);

            return;
        }
        if (!$this->visit->isPage || !$this->visit->isStored && $this->journal?->isEmpty() !== false) {
            return;
        }
        $isOverwritten = $this->hasOverwrittenPage();
        if ($isOverwritten || $this->notedRoute() !== ['name' => $route]) {
            $this->journal?->add('putAt', ['_previous', 'route'], $route);
        }
        Arr::set($this->attributes, '_previous.route', $route);
        if (!$isOverwritten) {
            $this->foundPage = $this->attributes['_previous'];
        }
    }

    /** Sets or clears the previous page's cookie, unless that would keep the answer out of shared caches. */
    private function deliverPage(Response $response): void
    {
        $cookie = $this->browser === null ? null : $this->visit?->pageCookie;
        $isRemoval = static fn (): bool => preg_match('/^[^=]+=;/', $cookie) === 1;
        if ($cookie === null || !$this->isPageConfirmed && !$isRemoval()) {
            return;
        }
        if (!Caching::isShared($response->headers->all())) {
            $response->headers->set('Set-Cookie', $cookie, false);

            return;
        }
        $this->visit->storePage();
        try {
            $this->visit->save([], answered: true);
        } catch (GatewayException $failure) {
            // The app's own changes are stored, and it is too late for an error page.
            report($failure);
        }
    }

    /** @return array{name: mixed} What the gateway has for this page's route. */
    private function notedRoute(): array
    {
        // One that was told of none has kept the last page's, unless the address has changed.
        $isSamePage = fn (): bool => Arr::get($this->attributes, '_previous.url') === $this->request->fullUrl();

        return $this->visit->route ?? ['name' => $isSamePage() ? Arr::get($this->attributes, '_previous.route') : null];
    }

    private function hasOverwrittenPage(): bool
    {
        return ($this->attributes['_previous'] ?? null) !== $this->foundPage;
    }
}
