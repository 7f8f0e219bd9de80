<?php

declare(strict_types=1);

// What bears on sessions among the settings that Laravel 11 and later lay an app's files over.
// Sessionary's own reader evaluates this, and defines NEW_NAMES from version 13 on.

use Illuminate\Support\Str;

$name = (string) env('APP_NAME', 'laravel');
$prefix = fn ($use) => NEW_NAMES ? Str::slug($name) . "-$use-" : Str::slug($name, '_') . "_{$use}_";

$server = fn ($driver, $port) => [
    'driver' => $driver,
    'url' => env('DB_URL'),
    'host' => env('DB_HOST', '127.0.0.1'),
    'port' => env('DB_PORT', $port),
    'database' => env('DB_DATABASE', 'laravel'),
    'username' => env('DB_USERNAME', 'root'),
    'password' => env('DB_PASSWORD', ''),
];
$mysql = ['unix_socket' => env('DB_SOCKET'), 'options' => [PDO::MYSQL_ATTR_SSL_CA => env('MYSQL_ATTR_SSL_CA')]];
$redis = [
    'url' => env('REDIS_URL'),
    'host' => env('REDIS_HOST', '127.0.0.1'),
    'port' => env('REDIS_PORT', 6379),
    'username' => env('REDIS_USERNAME'),
    'password' => env('REDIS_PASSWORD'),
];

return [
    'app' => [
        'name' => env('APP_NAME', 'Laravel'),
        'env' => env('APP_ENV', 'production'),
        'debug' => (bool) env('APP_DEBUG'),
        'url' => env('APP_URL', 'http://localhost'),
        'key' => env('APP_KEY'),
        'previous_keys' => explode(',', (string) env('APP_PREVIOUS_KEYS')),
        'cipher' => 'AES-256-CBC',
    ],
    'auth' => [
        'defaults' => ['guard' => env('AUTH_GUARD', 'web')],
        'guards' => ['web' => ['driver' => 'session']],
    ],
    'cache' => [
        'default' => env('CACHE_STORE', 'database'),
        'prefix' => env('CACHE_PREFIX', $prefix('cache')),
        'stores' => [
            'session' => ['driver' => 'session', 'key' => env('SESSION_CACHE_KEY', '_cache')],
            'failover' => ['driver' => 'failover', 'stores' => ['database']],
            'file' => ['driver' => 'file', 'path' => storage_path('framework/cache/data')],
            'database' => [
                'driver' => 'database',
                'connection' => env('DB_CACHE_CONNECTION'),
                'lock_connection' => env('DB_CACHE_LOCK_CONNECTION'),
                'lock_table' => env('DB_CACHE_LOCK_TABLE'),
            ],
            'redis' => [
                'driver' => 'redis',
                'connection' => env('REDIS_CACHE_CONNECTION', 'cache'),
                'lock_connection' => env('REDIS_CACHE_LOCK_CONNECTION', 'default'),
            ],
            'memcached' => [
                'driver' => 'memcached',
                'sasl' => [env('MEMCACHED_USERNAME')],
                'servers' => [['host' => env('MEMCACHED_HOST', '127.0.0.1'), 'port' => env('MEMCACHED_PORT', 11211)]],
            ],
            'dynamodb' => [
                'driver' => 'dynamodb',
                'table' => env('DYNAMODB_CACHE_TABLE', 'cache'),
                'region' => env('AWS_DEFAULT_REGION', 'us-east-1'),
                'endpoint' => env('DYNAMODB_ENDPOINT'),
                'key' => env('AWS_ACCESS_KEY_ID'),
                'secret' => env('AWS_SECRET_ACCESS_KEY'),
            ],
        ],
    ],
    'database' => [
        'default' => env('DB_CONNECTION', 'sqlite'),
        'connections' => [
            'sqlite' => [
                'driver' => 'sqlite',
                'url' => env('DB_URL'),
                'database' => env('DB_DATABASE', database_path('database.sqlite')),
            ],
            'mysql' => $server('mysql', 3306) + $mysql,
            'mariadb' => $server('mariadb', 3306) + $mysql,
            'pgsql' => $server('pgsql', 5432) + ['search_path' => 'public'],
        ],
        'redis' => [
            'client' => env('REDIS_CLIENT', 'phpredis'),
            'options' => ['prefix' => env('REDIS_PREFIX', $prefix('database'))],
            'default' => $redis + ['database' => env('REDIS_DB', 0)],
            'cache' => $redis + ['database' => env('REDIS_CACHE_DB', 1)],
        ],
    ],
    'session' => [
        'driver' => env('SESSION_DRIVER', 'database'),
        'connection' => env('SESSION_CONNECTION'),
        'store' => env('SESSION_STORE'),
        'table' => env('SESSION_TABLE', 'sessions'),
        'files' => storage_path('framework/sessions'),
        'lifetime' => env('SESSION_LIFETIME', 120),
        'encrypt' => env('SESSION_ENCRYPT', false),
        'cookie' => env('SESSION_COOKIE', (NEW_NAMES ? Str::snake($name) : Str::slug($name, '_')) . '_session'),
        'path' => env('SESSION_PATH', '/'),
        'domain' => env('SESSION_DOMAIN'),
        'secure' => env('SESSION_SECURE_COOKIE'),
        'http_only' => env('SESSION_HTTP_ONLY', true),
        'same_site' => env('SESSION_SAME_SITE', 'lax'),
        'partitioned' => env('SESSION_PARTITIONED_COOKIE', false),
        'expire_on_close' => env('SESSION_EXPIRE_ON_CLOSE', false),
    ],
];
