<?php

declare(strict_types=1);

namespace Sessionary;

use LogicException;
use Sessionary\Native\Handler;
use Sessionary\Native\Output;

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

    private readonly Handler $handler;
    private readonly ?float $requestTime;

    private function __construct(private readonly Visit $visit)
    {
        $this->handler = new Handler($visit);
        $this->requestTime = $_SERVER['REQUEST_TIME_FLOAT'] ?? null;
    }

    /**
     * Fills `$_SESSION`, and has its changes stored before the response goes out.
     *
     * Where the gateway answers the request itself, as with a redirect between domains, or cannot be
     * reached, this sends that response and exits.
     *
     * @param ?Gateway $gateway By default, the one that the environment names.
     * @param bool $crossSite Whether a form that another site posts here may start a session.
     * @param bool $passive Whether this request is no activity, as with polling.
     * @param ?bool $sync Whether to sync with the other domains, whatever SESSIONARY_SYNC says.
     */
    public static function start(
        ?Gateway $gateway = null,
        bool $crossSite = false,
        bool $passive = false,
        ?bool $sync = null,
    ): self {
        if (self::$current === null) {
            if (session_status() === PHP_SESSION_ACTIVE || headers_sent()) {
                throw new LogicException('Start the session before any output, and in place of session_start().');
            }
            $request = self::request() + ['cross_site' => $crossSite, 'passive' => $passive, 'sync' => $sync];
            try {
                self::$current = new self(new Visit($gateway ?? Gateway::fromEnvironment(), $request));
            } catch (Relay $relay) {
                Output::relay($relay);
                exit;
            } catch (GatewayException $failure) {
                Output::fail($failure);
                Output::addCookies($failure->cookies);
                exit;
            }
            self::$current->install();
        }
        // A worker would hand one visitor's session to the next.
        if (self::$current->requestTime !== ($_SERVER['REQUEST_TIME_FLOAT'] ?? null)) {
            throw new LogicException('A plain PHP session needs a server that starts each request afresh.');
        }
        if (session_status() !== PHP_SESSION_ACTIVE) {
            session_start();
        }

        return self::$current;
    }

    /** Who is signed in, on this site or any other. */
    public function user(?string $guard = null): int|string|null
    {
        return $_SESSION[$this->loginKey($guard)] ?? null;
    }

    /** Signs a user in on all sites, once the app has checked who they are. */
    public function login(int|string $user, bool $remember = false, ?string $guard = null): void
    {
        $this->perform('login', $user, $remember, ['guard' => $guard]);
        $changed = [$this->loginKey($guard) => $user, '_token' => $this->visit->token];
        $this->handler->mirror(static fn (array $data): array => array_replace($data, $changed));
    }

    /** Signs everybody out of this session for good, on all sites, and empties it. */
    public function logout(): void
    {
        $this->perform('invalidate');
        $this->handler->mirror(fn (): array => ['_token' => $this->visit->token]);
    }

    /** The CSRF token, which Laravel's forms share. Asking for it starts the session. */
    public function token(): string
    {
        return $this->visit->isStored && isset($_SESSION['_token']) ? $_SESSION['_token'] : $this->perform('token');
    }

    /** The session's id. Unlike `session_id()`, it follows a login and a logout. */
    public function id(): string
    {
        return $this->visit->id;
    }

    private function perform(string $op, mixed ...$args): mixed
    {
        return $this->handler->perform($op, ...$args);
    }

    private function loginKey(?string $guard): string
    {
        return 'login_' . ($guard ?? $this->visit->guard) . '_' . self::GUARD_CLASS;
    }

    private function install(): void
    {
        if ($this->visit->query !== null) {
            $path = explode('?', $_SERVER['REQUEST_URI'], 2)[0];
            $_SERVER['REQUEST_URI'] = rtrim("$path?{$this->visit->query}", '?');
            $_SERVER['QUERY_STRING'] = $this->visit->query;
            unset($_GET[Visit::MARKER], $_REQUEST[Visit::MARKER]);
        }

        $settings = [
            'serialize_handler' => 'php_serialize',
            'use_cookies' => '0',
            'use_only_cookies' => '1',
            'use_strict_mode' => '0',
            'use_trans_sid' => '0',
        ];
        foreach ($settings as $name => $value) {
            ini_set("session.$name", $value);
        }
        session_set_save_handler($this->handler, false);

        // If a shutdown function exits, the header callback runs after PHP has dropped its autoloaders.
        foreach ([Output::class, GatewayException::class] as $class) {
            class_exists($class);
        }

        // The page is held back until the session is stored, after the app's own shutdown functions.
        ob_start();
        register_shutdown_function(fn () => register_shutdown_function($this->finish(...)));
        header_register_callback($this->beforeHeaders(...));
    }

    private function finish(): void
    {
        try {
            $this->handler->answer();
        } catch (GatewayException $failure) {
            Output::fail($failure);
        }
        session_abort();
        // With an empty page, PHP sends the headers too late for a callback to add any.
        $this->addHeaders();
    }

    /** The last chance to set a cookie. It comes before the end if the app flushes its output. */
    private function beforeHeaders(): void
    {
        try {
            $this->handler->answer();
        } catch (GatewayException $failure) {
            error_log("Sessionary ($failure->reason): {$failure->getMessage()}");
            Output::failHead($failure);
        }
        $this->addHeaders();
    }

    private function addHeaders(): void
    {
        if (!headers_sent()) {
            Output::addSync($this->visit->sync);
            Output::addCookies($this->visit->cookies);
            $this->visit->cookies = [];
        }
    }

    /** @return array{method: string, url: string, address: ?string, headers: array<string, string>} */
    private static function request(): array
    {
        $headers = [];
        foreach ($_SERVER as $name => $value) {
            if (str_starts_with((string) $name, 'HTTP_')) {
                $headers[strtr(strtolower(substr($name, 5)), '_', '-')] = $value;
            }
        }
        $scheme = in_array($_SERVER['HTTPS'] ?? '', ['', 'off'], true) ? 'http' : 'https';
        $host = preg_match('/^[\w.:\[\]-]+$/D', $headers['host'] ?? '') ? $headers['host'] : 'localhost';

        return [
            'method' => $_SERVER['REQUEST_METHOD'] ?? 'GET',
            'url' => "$scheme://$host" . ($_SERVER['REQUEST_URI'] ?? '/'),
            'address' => $_SERVER['REMOTE_ADDR'] ?? null,
            'headers' => $headers,
        ];
    }
}
