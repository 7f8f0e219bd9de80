<?php

declare(strict_types=1);

// judge.php AUTOLOADER MODE APP...: prints, as a line of JSON for each app, the settings that Laravel's own
// managers end up with, under Sessionary's names. It connects to nothing. The mode `cache` first does what
// `artisan config:cache` does, and `cookie` prints only the cookie's name.

use Illuminate\Cache;
use Illuminate\Database\Connection;
use Illuminate\Foundation\Application;
use Illuminate\Foundation\Bootstrap;
use Illuminate\Redis\Connectors\PhpRedisConnector;
use Illuminate\Session\CacheBasedSessionHandler;
use Illuminate\Session\DatabaseSessionHandler;
use Illuminate\Session\FileSessionHandler;

[, $autoloader, $mode] = $argv;
require $autoloader;
error_reporting(E_ERROR);
class_alias(Illuminate\Support\Str::class, 'Str');

$inside = static fn (object $object, string $name): mixed => (fn (): mixed => $this->$name)->call($object);
$bare = static fn (string $prefix): string => (int) Application::VERSION < 11 ? substr($prefix, 0, -1) : $prefix;

$server = static function (Connection $connection): array {
    $found = ['DB_CONNECTION' => $connection->getDriverName(), 'DB_DATABASE' => $connection->getDatabaseName()];

    return $connection->getDriverName() === 'sqlite' ? $found : $found + [
        'DB_HOST' => ((array) $connection->getConfig('host'))[0],
        'DB_PORT' => $connection->getConfig('port') ?: null,
        'DB_USERNAME' => $connection->getConfig('username'),
        'DB_PASSWORD' => $connection->getConfig('password') ?: null,
    ];
};
$table = static fn (Connection $connection, string $name): string
    => str_replace(['"', '`'], '', $connection->getQueryGrammar()->wrapTable($name));

// Hands back the settings that it would have connected with.
$connector = new class extends PhpRedisConnector {
    protected function createClient(array $config): object
    {
        return (object) $config;
    }

    protected function createRedisClusterInstance(array $servers, array $options): object
    {
        return (object) (['nodes' => implode(',', preg_replace('/\?.*/', '', $servers))] + $options);
    }
};
$redis = static fn (object $client): array => ['REDIS_PREFIX' => $client->prefix ?? ''] + (isset($client->nodes)
    ? ['SESSIONARY_REDIS_CLUSTER' => $client->nodes]
    : [
        'REDIS_HOST' => $client->host,
        'REDIS_PORT' => $client->port,
        'REDIS_DB' => (int) ($client->database ?? 0),
        'REDIS_PASSWORD' => ($client->password ?? null) ?: null,
    ]);

foreach (array_slice($argv, 3) as $folder) {
    $app = new Application($folder);
    (new Bootstrap\LoadEnvironmentVariables())->bootstrap($app);
    (new Bootstrap\LoadConfiguration())->bootstrap($app);
    $session = $app['config']['session'];
    if ($mode === 'cookie') {
        echo json_encode(['SESSION_COOKIE' => (string) $session['cookie']]), "\n";
        continue;
    }
    if ($mode === 'cache') {
        mkdir("$folder/bootstrap/cache", 0777, true);
        $code = '<?php return ' . var_export($app['config']->all(), true) . ';' . PHP_EOL;
        file_put_contents($app->getCachedConfigPath(), $code);
    }
    foreach (['Filesystem', 'Encryption', 'Cookie', 'Database', 'Redis', 'Cache', 'Session'] as $part) {
        $app->register("Illuminate\\$part\\{$part}ServiceProvider");
    }
    foreach (['phpredis', 'predis'] as $client) {
        $app['redis']->extend($client, fn (): object => $connector);
    }

    $found = [
        'APP_KEY' => $app['config']['app.key'],
        'APP_CIPHER' => strtoupper($app['config']['app.cipher']),
        'SESSION_DRIVER' => $session['driver'],
        'SESSION_LIFETIME' => $session['lifetime'],
        'SESSION_ENCRYPT' => (bool) $session['encrypt'],
        'SESSION_SERIALIZATION' => $session['serialization'] ?? 'php',
        'SESSION_COOKIE' => $app['session']->driver()->getName(),
        'SESSION_PATH' => $session['path'],
        'SESSION_DOMAIN' => $session['domain'] ?: null,
        'SESSION_SECURE_COOKIE' => isset($session['secure']) ? (bool) $session['secure'] : null,
        'SESSION_HTTP_ONLY' => (bool) ($session['http_only'] ?? true),
        'SESSION_SAME_SITE' => $session['same_site'] ?? null,
        'SESSION_PARTITIONED_COOKIE' => (bool) ($session['partitioned'] ?? false),
        'SESSION_EXPIRE_ON_CLOSE' => (bool) $session['expire_on_close'],
    ];
    $handler = $app['session']->driver()->getHandler();
    if ($handler instanceof FileSessionHandler) {
        $found['SESSION_FILES'] = $inside($handler, 'path');
    } elseif ($handler instanceof DatabaseSessionHandler) {
        $connection = $inside($handler, 'connection');
        $found += $server($connection) + ['SESSION_TABLE' => $table($connection, $inside($handler, 'table'))];
    } elseif ($handler instanceof CacheBasedSessionHandler) {
        $store = $handler->getCache()->getStore();
        $found += $redis($store->connection()->client()) + ['CACHE_PREFIX' => $bare($store->getPrefix())];
    }

    $store = $app['cache']->store($session['block_store'] ?? null)->getStore();
    if ($store instanceof Cache\FileStore) {
        $found['SESSIONARY_LOCK_FILES'] = $inside($store, 'lockDirectory') ?? $store->getDirectory();
    } elseif ($store instanceof Cache\DatabaseStore) {
        $found['DB_CACHE_LOCK_TABLE'] = $table($inside($store, 'lockConnection'), $inside($store, 'lockTable'));
    } elseif ($store instanceof Cache\RedisStore) {
        $found['REDIS_DB, for locks'] = (int) ($store->lockConnection()->client()->database ?? 0);
    }
    echo json_encode($found), "\n";
}
