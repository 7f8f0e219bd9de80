<?php

declare(strict_types=1);

namespace Sessionary\Native;

use LogicException;
use Sessionary\Caching;
use Sessionary\Gateway;
use Sessionary\GatewayException;
use Sessionary\Relay;
use Sessionary\Visit;

/**
 * A plain PHP request's visit to the gateway. It begins at its first use, and keeps the response's
 * cookies up to date.
 *
 * @internal
 */
final class Exchange
{
    /** @var array<string, mixed> */
    private readonly array $request;
    private ?Visit $visit = null;
    /** The id of the stored session that the request came with. */
    private ?string $firstId = null;
    /** @var ?array<string, mixed> The logins and the CSRF token, as last read. */
    private ?array $known = null;
    /** @var array<string> The cookies that are on the response. */
    private array $cookies = [];
    /** The previous page's cookie, if that is on the response. */
    private ?string $pageCookie = null;
    private bool $isAnswered = false;
    private bool $isStale = false;
    private bool $hasFailed = false;

    /** @param array<string, mixed> $options For the gateway, beside the request. */
    public function __construct(private readonly ?Gateway $gateway, array $options)
    {
        $this->request = Request::describe() + $options;
    }

    /** Where the gateway answers the request itself, or cannot be reached, this sends that response and exits. */
    public function visit(): Visit
    {
        if ($this->visit === null) {
            try {
                $this->visit = new Visit($this->gateway ?? Gateway::fromEnvironment(), $this->request);
            } catch (Relay $relay) {
                Output::relay($relay);
                exit;
            } catch (GatewayException $failure) {
                Output::fail($failure, $failure->cookies);
                exit;
            }
            $this->firstId = $this->visit->isStored ? $this->visit->id : null;
            Request::dropMarker($this->visit->query);
            $this->addHeaders();
        }

        return $this->visit;
    }

    public function hasBegun(): bool
    {
        return $this->visit !== null;
    }

    /** Whether it has begun, and no failure has taken the page's place. */
    public function isUnderWay(): bool
    {
        return $this->hasBegun() && !$this->hasFailed;
    }

    /** Whether the browser is getting an id that it did not come with. */
    public function hasNewId(): bool
    {
        return $this->visit()->isStored && $this->visit()->id !== $this->firstId;
    }

    /** @return array<mixed> The shared session, as the store holds it now. */
    public function data(): array
    {
        $data = $this->load();
        $this->isStale = true;

        return $data;
    }

    /** A login key's user, or the CSRF token. */
    public function known(string $key): mixed
    {
        if ($this->known === null) {
            $this->load();
        }

        return $this->visit()->isStored ? $this->known[$key] ?? null : null;
    }

    /** Has `known()` ask the store again, after a login or a logout. */
    public function forgetKnown(): void
    {
        $this->known = null;
    }

    /**
     * Stores `$ops`, and returns their results.
     *
     * @param list<array{op: string, args: list<mixed>}> $ops
     * @return list<mixed>
     */
    public function save(array $ops, bool $reload = false): array
    {
        $visit = $this->visit();
        $writes = array_intersect(array_column($ops, 'op'), ['putAt', 'token']) !== [];
        if ($writes && headers_sent() && !$visit->isStored && !$visit->isThrowaway) {
            throw new LogicException(
                'A new session cannot be stored after output has begun, which is too late for its cookie. '
                . 'Open it before any output, or use ob_start().'
            );
        }
        $this->isStale = $this->isStale || $ops !== [];
        try {
            return $visit->save($ops, $this->isAnswered, $reload);
        } finally {
            $this->addHeaders();
        }
    }

    /**
     * Stores `$ops` as a finished page's, which also ages flash data and renews the cookie.
     *
     * @param list<array{op: string, args: list<mixed>}> $ops
     */
    public function answer(array $ops): void
    {
        $this->isAnswered = true;
        $due = $this->visit()->pageCookie;
        if ($due !== null && (headers_sent() ? $this->pageCookie === null : Caching::isShared(Output::headers()))) {
            $this->visit->storePage();
        }
        $this->save($ops);
    }

    /** Notes that a failure is about to take the page's place, if that is still possible. */
    public function giveUp(): void
    {
        $this->hasFailed = !headers_sent();
    }

    /** @return array<mixed> */
    private function load(): array
    {
        $visit = $this->visit();
        if ($this->isStale && $visit->isStored) {
            $this->save([], reload: true);
        }
        $data = $visit->isStored ? $visit->data() : [];
        $this->known = array_intersect_key($data, array_flip(preg_grep('/^(login_|_token$)/', array_keys($data))));

        return $data;
    }

    private function addHeaders(): void
    {
        if (!headers_sent()) {
            Output::addSync($this->visit->sync);
            Output::replaceCookies($this->cookies, $this->visit->cookies);
            $this->cookies = $this->visit->cookies;
            // It waits for the answer, which says who may cache it.
            $due = $this->isAnswered ? $this->visit->pageCookie : null;
            Output::swapCookies((array) $this->pageCookie, (array) $due);
            $this->pageCookie = $due;
        }
    }
}
