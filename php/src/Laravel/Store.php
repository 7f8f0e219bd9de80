<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Closure;
use Illuminate\Http\Request;
use Illuminate\Session\Store as LaravelStore;
use Illuminate\Support\Arr;
use LogicException;
use SessionHandlerInterface;
use Sessionary\SharedSession;
use Sessionary\Visit;
use Symfony\Component\HttpFoundation\Response;

/**
 * The session of a Laravel app, as `session()` and `$request->session()` give it.
 *
 * It works under Laravel's own `StartSession` middleware, or any subclass of that. Outside of a
 * request it is an array and calls nobody, unless `setId` names a session.
 */
final class Store extends LaravelStore
{
    use KeepsId;
    use KeepsLogins;
    use NotesPages;
    use RecordsChanges;
    use RecordsReads;
    use SharedSession;

    private ?Request $request = null;
    private ?Visit $visit = null;
    private ?Browser $browser = null;
    /** How many requests are under way: an app can send one through its own kernel. */
    private int $depth = 0;
    /** The outermost request, whether or not it uses the session. */
    private ?Request $served = null;
    private bool $isAnswered = false;
    /** Whether this is a stored session that was started by its id, outside of its browser's request. */
    private bool $isOpenedById = false;

    /** @internal The app's session, unless it has changed its driver. */
    public static function current(): ?self
    {
        $store = app('session')->driver();

        return $store instanceof self ? $store : null;
    }

    /** @internal Runs one request, which may be inside another. */
    public function serve(Request $request, Closure $handle): mixed
    {
        $this->turnTo($request);
        $this->depth++;
        try {
            return $handle();
        } finally {
            $this->depth--;
        }
    }

    /** @internal Puts the gateway's cookies on the response, in place of Laravel's. */
    public function deliver(Response $response): void
    {
        if ($this->depth === 0) {
            $this->deliverPage($response);
            $this->browser?->deliver($response, $this->name, $this->visit, $this->attributes['_token'] ?? null);
            [$this->browser, $this->isAnswered] = [null, true];
        }
    }

    /** @internal Whether `deliver` could keep an XSRF cookie that was made now. */
    public function maySendToken(): bool
    {
        return $this->visit === null || $this->browser === null || $this->visit->isDue || $this->migrates
            || $this->browser->isTokenNews($this->visit, $this->attributes['_token'] ?? null);
    }

    public function setRequestOnHandler($request)
    {
        $this->turnTo($request);
        $this->request ??= $request;
    }

    public function start()
    {
        if ($this->request === null) {
            return parent::start();
        }
        // The middleware may be on a route twice.
        if ($this->visit === null) {
            $this->browser = new Browser($this->request);
            $this->visit = $this->browser->begin($this->realm = Realm::current());
            $this->refuseOtherId();
            [$early, $this->attributes] = [$this->attributes, $this->visit->data(Format::classes())];
            [$this->foundPage, $this->isPageConfirmed] = [$this->attributes['_previous'] ?? null, false];
            $this->journal = new Journal($this->visit->isJson);
            $this->journal->watch($this->attributes);
            // As in Laravel, what was put before the start counts unless the record has that key.
            $this->put(array_diff_key($early, $this->attributes));
            $this->unread = $this->visit->isPage ? [] : (array) Arr::get($this->attributes, '_flash.old');
            if (!$this->visit->isStored) {
                $this->attributes['_token'] = $this->browser->guestToken() ?? $this->attributes['_token'];
            }
            $this->startLogins($this->visit, $this->request);
        } elseif (!$this->started && !$this->isAnswered) {
            $this->reload();
        }

        return $this->started = true;
    }

    public function save()
    {
        $this->forgetFleeting();
        $this->send([], true);
        $this->record(null, [], parent::ageFlashData(...));
        if ($this->isOpenedById) {
            $this->handler->store($this->id, $this->attributes);
        }
        $this->started = false;
    }

    public function token()
    {
        // A token in a page needs a record. Laravel's CSRF middleware reads it on every request.
        if ($this->visit?->isStored === false) {
            $caller = debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 2)[1]['class'] ?? '';
            if (!str_starts_with($caller, 'Illuminate\Foundation\Http\Middleware\\')) {
                $this->needRecord();
            }
        }

        return parent::token();
    }

    public function setName($name)
    {
        if ($name !== $this->name) {
            throw new LogicException("The gateway names the cookie. To keep tenants' sessions apart, name a realm.");
        }
    }

    public function setHandler(SessionHandlerInterface $handler)
    {
        return $handler === $this->handler ? $handler : throw new LogicException(
            'The sessionary driver keeps sessions through its gateway, so it can take no other handler.'
        );
    }

    public function flush()
    {
        $this->leaveIfAnswered();
        $this->foundPage = false;
        $this->record('flush', [], parent::flush(...));
    }

    public function invalidate()
    {
        $this->leaveIfAnswered();
        $this->foundPage = false;
        $this->record('invalidate', [], parent::flush(...));

        return $this->migrate();
    }

    /** What `start` finds outside of a request. */
    protected function readFromHandler()
    {
        $data = $this->givenId === null ? null : $this->handler->load($this->givenId);
        $this->isOpenedById = $data !== null;

        return $data ?? [];
    }

    /** A request that saves and starts again gets to see what others have written meanwhile. */
    private function reload(): void
    {
        $this->send([], false);
        $data = $this->handler->load($this->visit->id) ?? [];
        // The guards have checked their keys already, and a cookie may stand in for the record's page.
        unset($data['_previous']);
        $data = array_diff_key($data, array_flip(preg_grep('/^(login|password_hash)_/', array_keys($data))));
        $this->attributes = array_replace($this->attributes, $data);
        $this->journal->watch($data);
    }

    /** Has the gateway store a guest's session, though there may be nothing in it. */
    private function needRecord(): void
    {
        if (!$this->visit->isThrowaway) {
            $this->journal?->add('token');
        }
    }

    /** Whether `$class` or a subclass has called the method that asks. */
    private static function isCalledBy(string $class): bool
    {
        return is_a(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 3)[2]['class'] ?? '', $class, true);
    }

    private function perform(string $op, mixed ...$args): mixed
    {
        if ($this->visit === null) {
            throw new LogicException("There is no session here: $op needs a route with the StartSession middleware.");
        }

        return Arr::last($this->send([Visit::op($op, ...$args)], false));
    }

    /**
     * Sends the journal, and then `$more`.
     *
     * @param list<array{op: string, args: list<mixed>}> $more
     * @return list<mixed>
     */
    private function send(array $more, bool $answered): array
    {
        if ($this->visit === null || $this->journal === null) {
            return [];
        }
        $ops = $this->journal->take($this->attributes);
        $ops = [...$ops, ...($this->migrates ? [Visit::op('migrate')] : []), ...$more];
        $this->migrates = false;
        if ($ops !== [] && !$this->visit->isStored && isset($this->attributes['_token'])) {
            array_unshift($ops, Visit::op('put', '_token', $this->attributes['_token']));
        }

        return Browser::attempt(fn () => $this->visit->save($ops, $answered));
    }

    /** Clears what a worker's last request left. */
    private function turnTo(Request $request): void
    {
        if ($this->depth > 0) {
            return;
        }
        if ($this->isAnswered || ($this->served ?? $request) !== $request) {
            $this->detach();
            [$this->attributes, $this->started, $this->isAnswered] = [[], false, false];
            $this->setId(null);
        }
        $this->served = $request;
    }

    /** Octane empties and regenerates the session between requests, which is not the user's doing. */
    private function leaveIfAnswered(): void
    {
        if ($this->isAnswered) {
            $this->detach();
        }
    }

    private function detach(): void
    {
        $this->request = $this->visit = $this->browser = $this->journal = null;
        [$this->migrates, $this->isOpenedById, $this->unread, $this->fleeting] = [false, false, [], []];
    }
}
