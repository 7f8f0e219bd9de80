<?php

declare(strict_types=1);

namespace Sessionary;

use InvalidArgumentException;
use LogicException;
use Sessionary\Native\Compartments;
use Sessionary\Native\Ending;
use Sessionary\Native\Exchange;
use Sessionary\Native\Handler;
use Sessionary\Native\Request;
use Sessionary\Native\Scope;
use Sessionary\Native\Settings;
use Sessionary\Native\SharedKeys;

/**
 * The shared session of a plain PHP app.
 *
 *     $session = Sessionary\Session::start();    // in place of session_start()
 *     $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
 */
final class Session
{
    use SharedSession;

    /** Ends the key under which Laravel's session guard keeps its user. */
    private const GUARD_CLASS = '59ba36addc2b2f9401580f014c7f58ea4e30989d';

    private static ?self $current = null;

    private readonly Exchange $exchange;
    private readonly Scope $scope;
    private readonly Handler $handler;
    private readonly Ending $ending;
    private readonly ?float $requestTime;

    /**
     * @param ?string $namespace The key of the shared session that `$_SESSION` is under, if any.
     * @param array<string, ?bool> $options
     */
    private function __construct(?Gateway $gateway, private readonly ?string $namespace, array $options)
    {
        if (session_status() === PHP_SESSION_ACTIVE || headers_sent()) {
            throw new LogicException(Settings::isOn('auto_start')
                ? 'session.auto_start opens a session before Sessionary can. Turn it off, and use session_start().'
                : 'Start the session before any output, and in place of session_start().');
        }
        $this->requestTime = $_SERVER['REQUEST_TIME_FLOAT'] ?? null;
        $this->exchange = new Exchange($gateway, $options + ['namespace' => $namespace]);
        $settings = new Settings(hasOwnCookie: $namespace === Scope::KEY);
        if ($namespace === Scope::KEY) {
            $this->scope = new Compartments($this->exchange);
        } else {
            $this->exchange->visit();
            $this->scope = new SharedKeys($this->exchange, $namespace);
            $settings->leaveIdToGateway(hasNamespace: $namespace !== null);
        }
        $this->handler = new Handler($this->exchange, $this->scope);
        session_set_save_handler($this->handler, false);
        if (session_module_name() !== 'user') {
            throw new LogicException('session.save_handler is locked. Set it with php_value, not php_admin_value.');
        }
        $this->ending = new Ending($this->exchange, $this->handler, $settings);
        $this->ending->install();
        if ($this->scope instanceof SharedKeys) {
            $this->ending->widenBuffer();
        }
    }

    /**
     * Fills `$_SESSION` with the shared session's keys, and has its changes stored.
     *
     * Where the gateway answers the request itself, as with a redirect between domains, or cannot be
     * reached, this sends that response and exits.
     *
     * @param ?Gateway $gateway By default, the one that the environment names.
     * @param bool $crossSite Whether a form that another site posts here may start a session.
     * @param bool $passive Whether this request is no activity, as with polling.
     * @param ?bool $sync Whether to sync with the other domains, whatever SESSIONARY_SYNC says.
     * @param ?string $namespace A key of the shared session under which to keep all of this app's.
     */
    public static function start(
        ?Gateway $gateway = null,
        bool $crossSite = false,
        bool $passive = false,
        ?bool $sync = null,
        ?string $namespace = null,
    ): self {
        if ($namespace !== null && preg_match('/^(?!login_)[a-z][\w-]*$/iD', $namespace) !== 1) {
            throw new InvalidArgumentException(
                'namespace: expected a letter and then letters, digits, - or _, and no login_ at the start'
            );
        }
        $options = ['cross_site' => $crossSite, 'passive' => $passive, 'sync' => $sync];
        self::dropUnused();
        $session = (self::$current ??= new self($gateway, $namespace, $options))->forThisRequest();
        if ($session->namespace === Scope::KEY || $namespace !== null && $namespace !== $session->namespace) {
            throw new LogicException($session->namespace === Scope::KEY
                ? 'This request is using the session of Session::register() or prepend.php. Use session_start().'
                : 'This request has started its session with another namespace.');
        }
        if (session_status() !== PHP_SESSION_ACTIVE) {
            session_start();
        }

        return $session;
    }

    /**
     * Has the app's own `session_start()` keep its data in the shared session, apart from other apps'.
     * Its cookie, ids and settings stay PHP's. Nothing reaches the gateway until a session is used.
     *
     * The arguments are those of `start()`. Until the session is used, a later call of either may change them.
     */
    public static function register(
        ?Gateway $gateway = null,
        bool $crossSite = false,
        bool $passive = false,
        ?bool $sync = null,
    ): self {
        $options = ['cross_site' => $crossSite, 'passive' => $passive, 'sync' => $sync];
        if ($gateway !== null || $crossSite || $passive || $sync !== null) {
            self::dropUnused();
            if (self::$current !== null) {
                throw new LogicException('Give Session::register() its arguments before the session is used.');
            }
        }
        $session = (self::$current ??= new self($gateway, Scope::KEY, $options))->forThisRequest();
        if (Request::isForGateway()) {
            $session->exchange->visit();
        }

        return $session;
    }

    /** Who is signed in, on this site or any other. */
    public function user(?string $guard = null): int|string|null
    {
        $key = $this->loginKey($guard);

        return $this->namespace === null ? $_SESSION[$key] ?? null : $this->exchange->known($key);
    }

    /** Signs a user in on all sites, once the app has checked who they are. */
    public function login(int|string $user, bool $remember = false, ?string $guard = null): void
    {
        if (headers_sent()) {
            throw new LogicException('A login needs a cookie. Call login() before any output, or use ob_start().');
        }
        $this->perform('login', $user, $remember, ['guard' => $guard]);
        $this->exchange->forgetKnown();
        if ($this->namespace === null) {
            $_SESSION[$this->loginKey($guard)] = $user;
            $this->token();
        }
        $this->handler->settle();
    }

    /** Signs everybody out of this session for good, on all sites, and empties it. */
    public function logout(): void
    {
        $this->perform('invalidate');
        $this->exchange->forgetKnown();
        $this->scope->startOver();
        $_SESSION = [];
        $this->handler->settle();
    }

    /** The CSRF token, which Laravel's forms share. Asking for it starts the session. */
    public function token(): string
    {
        $visit = $this->exchange->visit();
        $token = ($visit->isStored ? $visit->token ?? $this->exchange->known('_token') : null)
            ?? $this->perform('token');
        if ($this->scope instanceof SharedKeys) {
            $_SESSION = $this->scope->withToken($_SESSION ?? [], $token);
        }

        return $token;
    }

    /** The shared session's id. Unlike `session_id()`, it follows a login and a logout. */
    public function id(): string
    {
        return $this->exchange->visit()->id;
    }

    private function perform(string $op, mixed ...$args): mixed
    {
        return $this->handler->perform($op, ...$args);
    }

    private function loginKey(?string $guard): string
    {
        return 'login_' . ($guard ?? $this->exchange->visit()->guard) . '_' . self::GUARD_CLASS;
    }

    /** A pool may prepend `register()` to an app that then makes a call of its own. */
    private static function dropUnused(): void
    {
        if (self::$current !== null && !self::$current->exchange->hasBegun()) {
            self::$current->ending->withdraw();
            self::$current = null;
        }
    }

    private function forThisRequest(): self
    {
        // A worker would hand one visitor's session to the next.
        return $this->requestTime === ($_SERVER['REQUEST_TIME_FLOAT'] ?? null)
            ? $this
            : throw new LogicException('A plain PHP session needs a server that starts each request afresh.');
    }
}
