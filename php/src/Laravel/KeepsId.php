<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Session\Middleware\StartSession;
use LogicException;

/**
 * The session's id. In a request the gateway chooses it; elsewhere `setId` names the session to open.
 *
 * @internal
 */
trait KeepsId
{
    /** Whether the id is to change at the next call. A login and a `regenerate` then change it once. */
    private bool $migrates = false;
    /** The id that `setId` was given last, if that was a valid one. */
    private ?string $givenId = null;
    /** The id in the browser's cookie, as the gateway reads it. */
    private ?string $cookieId = null;

    public function migrate($destroy = false)
    {
        $this->leaveIfAnswered();
        if ($this->visit !== null) {
            return $this->migrates = true;
        }
        if ($destroy && $this->isOpenedById) {
            $this->handler->destroy($this->id);
        }
        $this->isOpenedById = false;
        $this->setId(null);

        return true;
    }

    public function setId($id)
    {
        $this->leaveIfAnswered();
        [$this->givenId, $this->cookieId] = [$this->isValidId($id) ? $id : null, null];
        if ($this->visit !== null && !self::isCalledBy(StartSession::class)) {
            $this->givenId === null ? $this->migrate() : $this->refuseOtherId();
        }
        parent::setId($id);
    }

    public function getId()
    {
        if ($this->migrates) {
            $this->send([], false);
        }
        // A blocking route needs the id for its lock, and the cookie may be under another APP_KEY.
        if ($this->visit === null && $this->givenId === null && $this->depth > 0 && request()->route()) {
            return $this->cookieId ??= (new Browser(request()))->identify() ?? $this->id;
        }
        // An app may file a guest's cart under the id, which then has to last.
        if ($this->visit?->isStored === false && !self::isCalledBy(StartSession::class)) {
            $this->needRecord();
        }

        return $this->visit->id ?? $this->id;
    }

    /** Laravel would hand the browser whichever session the app names. */
    private function refuseOtherId(): void
    {
        $own = [null, $this->visit->id, $this->request->cookies->all()[$this->name] ?? null];
        if (!in_array($this->givenId, $own, true)) {
            throw new LogicException(
                "A request's session is the one in its browser's cookie, so setId() cannot name another. To give a "
                . 'session to another browser, use session()->handOff(); to read one, Session::getHandler()->read().'
            );
        }
    }
}
