<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Sessionary\Visit;

/**
 * PHP's `session.*` settings. Where one asks for what the shared session does not give, the error
 * log says which setting of the gateway does.
 *
 * @internal
 */
final class Settings
{
    /** What `session.gc_maxlifetime` is if nobody has set it. */
    private const LIFETIME = 1440;

    /** @var array<string, string> What to use in place of each setting that was overruled. */
    private array $overruled = [];

    /** @param bool $hasOwnCookie Whether PHP sends its cookie too, so that the shared one only has to reach as far. */
    public function __construct(private readonly bool $hasOwnCookie)
    {
    }

    public static function isOn(string $name): bool
    {
        return filter_var(ini_get("session.$name"), FILTER_VALIDATE_BOOL);
    }

    /** Keeps PHP from sending the id, or taking one from the request. */
    public function leaveIdToGateway(bool $hasNamespace): void
    {
        if (!self::isOn('use_only_cookies')) {
            $this->overruled['use_only_cookies'] = 'handOff() to carry a session in a link';
        }
        if (!$hasNamespace && session_name() !== 'PHPSESSID') {
            $this->overruled['name'] = 'Session::start(namespace: ...) to keep apps apart';
        }
        foreach (['use_cookies' => '0', 'use_only_cookies' => '1', 'use_trans_sid' => '0'] as $name => $value) {
            ini_set("session.$name", $value);
        }
    }

    /** Logs what has no effect. Settings are the same on each request, so they wait for a new id. */
    public function review(Visit $visit, bool $hasNewId): void
    {
        $unmet = $hasNewId ? $this->overruled + $this->unmet(self::attributes($visit)) : [];
        if (self::isOn('upload_progress.enabled') && isset($_POST[ini_get('session.upload_progress.name')])) {
            $unmet['upload_progress.enabled'] = "the browser's own progress events";
        }
        foreach ($unmet as $name => $cure) {
            Output::log('setting', "session.$name has no effect on the shared session; use $cure");
        }
        $deletion = '/^Set-Cookie: ' . preg_quote(session_name(), '/') . '=(deleted)?;/i';
        if (!$this->hasOwnCookie && $visit->isStored && !$hasNewId && preg_grep($deletion, headers_list())) {
            Output::log('cookie', "deleting PHP's cookie does not end the shared session; use session_destroy()");
        }
    }

    /**
     * @param array<string, string> $cookie The shared cookie's attributes.
     * @return array<string, string> What to use in place of each setting.
     */
    private function unmet(array $cookie): array
    {
        $own = session_get_cookie_params();
        [$kept, $age] = [(int) ini_get('session.gc_maxlifetime'), (int) ($cookie['max-age'] ?? 0)];
        $differs = static fn (string $name): bool => $own[$name] !== ''
            && strtolower(ltrim($own[$name], '.')) !== ltrim($cookie[$name] ?? '', '.');
        $lacks = static fn (string $name): bool => ($own[$name] ?? false) && !isset($cookie[$name]);
        $isChanged = static fn (string $name): bool => ($all = ini_get_all('session')["session.$name"] ?? null)
            && $all['local_value'] !== $all['global_value'];
        $isSole = !$this->hasOwnCookie;
        $missed = static fn (int $seconds): bool => $isSole ? $seconds !== $age : $seconds > $age;

        return array_map(static fn (array $row): string => $row[1], array_filter([
            'cookie_lifetime' => [$own['lifetime'] > 0 && $missed($own['lifetime']), 'SESSION_LIFETIME'],
            'gc_maxlifetime' => [$kept !== self::LIFETIME && $age > 0 && $missed($kept), 'SESSION_LIFETIME'],
            'cookie_domain' => [$differs('domain'), 'SESSION_DOMAIN'],
            'cookie_samesite' => [
                $differs('samesite') && ($isSole || strtolower($own['samesite']) === 'none'),
                'SESSION_SAME_SITE',
            ],
            'cookie_partitioned' => [$lacks('partitioned'), 'SESSION_PARTITIONED_COOKIE'],
            'cookie_path' => [$isSole && $own['path'] !== '/' && $differs('path'), 'SESSION_PATH'],
            'cookie_secure' => [$isSole && $lacks('secure'), 'SESSION_SECURE_COOKIE'],
            'cookie_httponly' => [$isSole && $lacks('httponly'), 'SESSION_HTTP_ONLY'],
            'sid_length' => [$isSole && $isChanged('sid_length'), 'Session::register()'],
            'sid_bits_per_character' => [$isSole && $isChanged('sid_bits_per_character'), 'Session::register()'],
            'save_path' => [$isChanged('save_path'), 'SESSION_DRIVER'],
        ], static fn (array $row): bool => $row[0]));
    }

    /** @return array<string, string> Those of the session cookie, in lower case. */
    private static function attributes(Visit $visit): array
    {
        // Our other cookies are named after it, so it comes first.
        $cookies = array_diff_key($visit->cookies, [(string) $visit->xsrfName => 1]);
        ksort($cookies);
        preg_match_all('/; *([^=;]+)=?([^;]*)/', strtolower((string) reset($cookies)), $found);

        return array_combine($found[1], $found[2]);
    }
}
