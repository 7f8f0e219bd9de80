<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Closure;
use Illuminate\Database\Connection;
use Illuminate\Database\Eloquent\Model;
use Illuminate\Support\Arr;
use LogicException;
use Stringable;

/**
 * Keeps tenants apart. User 1 of one realm is nobody in another.
 *
 *     Realm::using(fn () => tenant('id'));
 */
final class Realm
{
    private const CALLBACK = 'sessionary.realm';
    private const DATABASES = 'sessionary.databases';

    /** The settings of a connection that decide whose tables it finds. */
    private const PLACE = ['driver', 'url', 'host', 'port', 'database', 'prefix', 'schema', 'search_path'];

    /**
     * Says how to tell the current tenant. Call it in a service provider.
     *
     * @param Closure $name Returns the tenant's name or id, or null for the default realm. Its
     *     parameters come from the container.
     */
    public static function using(Closure $name): void
    {
        app()->instance(self::CALLBACK, $name);
    }

    /** The current realm's name, or null for the default one. */
    public static function current(): ?string
    {
        if (!self::isInUse()) {
            return self::hasMoved() ? throw new LogicException(
                "The users' database has changed at run time, so one tenant's user 1 would pass for another's. Name "
                . 'the tenant in a service provider: ' . self::class . "::using(fn () => tenant('id')). If all of "
                . 'these databases have the same users, have that return null.',
            ) : null;
        }
        $name = app()->call(app(self::CALLBACK));
        if ($name !== null && !is_int($name) && !(is_string($name) && $name !== '') && !$name instanceof Stringable) {
            $given = $name === '' ? 'an empty string' : get_debug_type($name);

            throw new LogicException("The callback of Realm::using() must return a name, an id or null, not $given.");
        }

        return $name === null ? null : (string) $name;
    }

    /** @internal */
    public static function isInUse(): bool
    {
        return app()->bound(self::CALLBACK);
    }

    /** @internal Notes the databases as they are configured, before any tenant is chosen. */
    public static function noteDatabases(): void
    {
        app()->instance(self::DATABASES, config('database'));
    }

    /** @internal Fails if a user is about to be looked up in another realm than the session's. */
    public static function assertStill(?string $realm): void
    {
        if (self::current() !== $realm) {
            throw new LogicException(
                'The realm has changed since the session started. Run the middleware that chooses the tenant before '
                . 'StartSession, or have the callback of Realm::using() tell the tenant from the request.',
            );
        }
    }

    /** Whether any guard's users now come from another database than the configured one. */
    private static function hasMoved(): bool
    {
        // Test suites bring their own databases.
        if (!app()->bound(self::DATABASES) || app()->runningUnitTests()) {
            return false;
        }
        [$before, $now] = [app(self::DATABASES), config('database')];
        $switched = array_filter(app()->resolved('db') ? app('db')->getConnections() : [], self::isSwitched(...));
        if ($before === $now && $switched === []) {
            return false;
        }
        $place = static fn (array $config, ?string $name): array
            => Arr::only($config['connections'][$name ?? $config['default']] ?? [], self::PLACE);
        foreach (self::connectionsOfUsers() as $name) {
            if (isset($switched[$name ?? $now['default']]) || $place($before, $name) !== $place($now, $name)) {
                return true;
            }
        }

        return false;
    }

    private static function isSwitched(Connection $connection): bool
    {
        return $connection->getDatabaseName() !== $connection->getConfig('database')
            || $connection->getTablePrefix() !== $connection->getConfig('prefix');
    }

    /** @return iterable<?string> Null stands for the default one. */
    private static function connectionsOfUsers(): iterable
    {
        foreach (config('auth.providers', []) as $provider) {
            if (is_subclass_of($provider['model'] ?? null, Model::class)) {
                yield (new $provider['model']())->getConnectionName();
            } elseif (isset($provider['table'])) {
                yield $provider['connection'] ?? null;
            }
        }
    }
}
