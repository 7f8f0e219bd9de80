<?php

declare(strict_types=1);

namespace Sessionary;

use Throwable;

/**
 * One request's dealings with the gateway: what it found, what it has yet to send, and the cookies
 * that are due. The gateway makes every decision.
 *
 * @internal
 */
final class Visit
{
    /** The gateway answers these paths on each site. */
    public const ROUTES = '/_sessionary/';

    /** The query parameter with which the gateway marks a page that could not be synced. */
    public const MARKER = '_sessionary';

    /** The header that tells a script that its site needs a sync. */
    public const SYNC_HEADER = 'Sessionary-Sync';

    /** The headers that the gateway has no use for, and should not be given. */
    private const PRIVATE_HEADERS = ['authorization' => 1, 'php-auth-user' => 1, 'php-auth-pw' => 1];

    /** Whether a person will see the answer, as opposed to a script. */
    public readonly bool $isPage;
    /** Whether the record is JSON, which cannot hold objects. */
    public readonly bool $isJson;
    /** The query string without the gateway's own parameter, if it had that. */
    public readonly ?string $query;
    public readonly ?string $xsrfName;
    public readonly string $guard;
    /** @var array<string, string> For each guard whose recall no app has checked, what its token is tied to. */
    public readonly array $recalled;
    /** @var array<string, string> For each guard, what shows which password hash its mark stands for. */
    public readonly array $passwordProofs;

    /** @var ?array{name: ?string} The page's route, if the gateway has noted that with its address. */
    public readonly ?array $route;

    public string $id;
    /** Whether the session has a record. */
    public bool $isStored;
    /** Whether changes are dropped, because the session has ended or its cookie was held back. */
    public bool $isThrowaway;
    /** Whether the answer needs a call even if the app changes nothing, as to renew the cookie. */
    public bool $isDue;
    /** The CSRF token after the last call. */
    public ?string $token = null;
    /** @var array<string, string> `Set-Cookie` values, by the cookie's name. */
    public array $cookies = [];
    /** The `Set-Cookie` value that makes this page the previous one. Send it, or else call `storePage`. */
    public ?string $pageCookie = null;
    /** The value of that header, if it is due. */
    public ?string $sync = null;

    /** @var array<string, mixed> */
    private array $request;
    /** @var array{data: string, pieces: list<string>} */
    private array $found;
    private string $note;

    /**
     * @param array{method: string, url: string, address: ?string, headers: array<string, string>} $request
     * @throws Relay
     */
    public function __construct(private readonly Gateway $gateway, array $request)
    {
        $request['headers'] = array_diff_key($request['headers'], self::PRIVATE_HEADERS);
        $request['address'] = filter_var($request['address'], FILTER_VALIDATE_IP) ?: null;
        $this->request = $request += ['page_cookie' => true];

        $answer = $gateway->call('begin', ['request' => $request]);
        if ($response = $answer['response'] ?? null) {
            throw new Relay($response['status'], $response['headers'], $response['set_cookie'], $response['body']);
        }
        $this->isPage = $answer['page'];
        $this->isJson = $answer['json'];
        $this->query = $answer['query'];
        $this->xsrfName = $answer['xsrf_name'];
        $this->guard = $answer['guard'];
        $this->recalled = $answer['recalled'] ?? [];
        $this->passwordProofs = $answer['password_proofs'] ?? [];
        $this->route = ($answer['has_route'] ?? false) ? $request['route'] : null;
        $this->take($answer);
    }

    /**
     * The data that the request found. A key that this app cannot read, such as another app's enum,
     * is left out here and left alone in the store.
     *
     * @param true|list<class-string> $classes Those of which it may make objects.
     * @return array<mixed>
     */
    public function data(bool|array $classes = true): array
    {
        return self::decode($this->found, $classes);
    }

    /**
     * @param array{data: string, pieces: list<string>} $found
     * @param true|list<class-string> $classes
     * @return array<mixed>
     */
    public static function decode(array $found, bool|array $classes): array
    {
        $options = ['allowed_classes' => $classes];
        if ($found['pieces'] === []) {
            return unserialize($found['data'], $options);
        }

        return self::read($found['data'], $options)
            ?? array_replace(...array_map(fn (string $piece) => self::read($piece, $options) ?? [], $found['pieces']));
    }

    /**
     * Stores `$ops`, and returns their results. With nothing to store and nothing due, there is no call.
     *
     * @param list<array{op: string, args: list<mixed>}> $ops
     * @param bool $answered Whether the app has its answer, so that flash data should age.
     * @param bool $reload Whether `data()` should then give what the store holds now.
     * @return list<mixed>
     */
    public function save(array $ops, bool $answered, bool $reload = false): array
    {
        if ($ops === [] && !$reload && !($answered && $this->isDue)) {
            return [];
        }
        $fields = ['request' => $this->request, 'note' => $this->note, 'ops' => $ops, 'answered' => $answered];
        try {
            $answer = $this->gateway->call('save', $fields + array_filter(['reload' => $reload]));
        } catch (GatewayException $failure) {
            [$this->isDue, $this->pageCookie] = [false, null];
            if ($failure->reason === 'ended') {
                [$this->isThrowaway, $this->cookies] = [true, []];
            }
            $this->keep($failure->cookies);
            $this->sync = $failure->sync ?? $this->sync;
            throw $failure;
        }
        $this->token = $answer['token'];
        $this->take($answer);

        return $answer['results'];
    }

    /** Has the next call put the page into the record, for an answer that is to go without `pageCookie`. */
    public function storePage(): void
    {
        [$this->request['page_cookie'], $this->pageCookie, $this->isDue] = [false, null, true];
    }

    /** @return array{op: string, args: list<mixed>} */
    public static function op(string $name, mixed ...$args): array
    {
        return ['op' => $name, 'args' => $args];
    }

    /** @return array<string, mixed> */
    public function __debugInfo(): array
    {
        return ['isStored' => $this->isStored, 'isThrowaway' => $this->isThrowaway];
    }

    /** @param array<string, mixed> $answer */
    private function take(array $answer): void
    {
        ['id' => $this->id, 'note' => $this->note, 'due' => $this->isDue] = $answer;
        ['stored' => $this->isStored, 'throwaway' => $this->isThrowaway] = $answer;
        if (isset($answer['data'])) {
            $this->found = ['data' => $answer['data'], 'pieces' => $answer['pieces']];
        }
        if ($this->isThrowaway) {
            $this->cookies = [];
        }
        $this->keep($answer['set_cookie']);
        [$this->pageCookie, $this->sync] = [$answer['page_cookie'] ?? null, $answer['sync'] ?? null];
    }

    /** @param list<string> $cookies */
    private function keep(array $cookies): void
    {
        foreach ($cookies as $cookie) {
            $this->cookies[explode('=', $cookie, 2)[0]] = $cookie;
        }
    }

    /**
     * @param array<string, mixed> $options
     * @return ?array<mixed>
     */
    private static function read(string $serialized, array $options): ?array
    {
        try {
            return @unserialize($serialized, $options) ?: null;
        } catch (Throwable) {
            return null;
        }
    }
}
