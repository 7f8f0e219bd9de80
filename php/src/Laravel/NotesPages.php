<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Session\Middleware\StartSession;
use Illuminate\Support\Arr;

/**
 * The previous URL and route. The gateway notes a page's address when its request begins, so
 * `StartSession` saying the same at the end must not cost a call.
 *
 * @internal
 */
trait NotesPages
{
    /** The previous URL as the request found it. */
    private mixed $foundUrl = null;

    public function setPreviousUrl($url)
    {
        if ($this->visit === null || !self::isCalledBy(StartSession::class)) {
            parent::setPreviousUrl($url);
        } elseif ($this->visit->isPage && $this->previousUrl() !== $this->foundUrl) {
            // The app has overwritten the gateway's note, and Laravel has the last word.
            $this->journal?->add('setPreviousUrl', $url);
        }
    }

    public function setPreviousRoute($route)
    {
        $isRoutine = self::isCalledBy(StartSession::class);
        if ($isRoutine && ($this->visit?->isPage === false || $this->visit?->isStored === false && !$this->hasNews())) {
            return;
        }
        // The gateway has dropped the route if the address has changed.
        if ($this->visit?->isPage && $this->foundUrl !== $this->request->fullUrl()) {
            Arr::forget($this->attributes, '_previous.route');
        }
        if ($route !== Arr::get($this->attributes, '_previous.route') || !$isRoutine) {
            $this->put('_previous.route', $route);
        }
    }

    private function hasNews(): bool
    {
        return $this->journal?->isEmpty() === false;
    }
}
