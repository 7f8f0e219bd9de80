//! Whole apps, with real Laravel as the judge of what their settings are.

use sessionary::config::Secret;

use super::{App, VERSIONS, judge};

/// Files that are complete enough for Laravel 8, which has no defaults of its own. Each ends with
/// `$changes`, which a case lays over it.
const FILES: [(&str, &str); 4] = [
    ("app", "['key' => env('APP_KEY'), 'cipher' => 'AES-256-CBC', 'name' => env('APP_NAME', 'Shop')]"),
    (
        "session",
        "['driver' => env('SESSION_DRIVER', 'file'), 'lifetime' => env('SESSION_LIFETIME', 120),
          'expire_on_close' => false, 'encrypt' => false, 'files' => storage_path('framework/sessions'),
          'connection' => env('SESSION_CONNECTION'), 'table' => 'sessions', 'path' => '/', 'domain' => null,
          'cookie' => env('SESSION_COOKIE', Str::slug(env('APP_NAME', 'laravel'), '_').'_session')]",
    ),
    (
        "cache",
        "['default' => env('CACHE_DRIVER', 'file'), 'prefix' => 'shop_cache', 'stores' => [
            'file' => ['driver' => 'file', 'path' => storage_path('cache')],
            'redis' => ['driver' => 'redis', 'connection' => 'cache', 'lock_connection' => 'default'],
            'tables' => ['driver' => 'database', 'table' => 'cache', 'lock_table' => 'mutexes'],
            'apart' => ['driver' => 'redis', 'connection' => 'cache', 'prefix' => 'own'],
         ]]",
    ),
    (
        "database",
        "['default' => env('DB_CONNECTION', 'main'), 'connections' => [
            'main' => ['driver' => 'mysql', 'host' => env('DB_HOST', 'db.test'), 'port' => 3307, 'database' => 'shop',
                'username' => 'shop', 'password' => env('DB_PASSWORD'), 'prefix' => env('DB_PREFIX', 'sh_')],
            'legacy' => ['driver' => 'pgsql', 'host' => env('OLD_HOST', 'old.test'), 'port' => '5433', 'database' => 'old',
                'username' => 'reader', 'password' => 'null', 'prefix' => ''],
            'split' => ['driver' => 'mysql', 'read' => ['host' => ['replica.test']], 'write' => ['host' => ['primary.test']],
                'host' => 'unused.test', 'database' => 'big', 'username' => 'big', 'password' => '', 'prefix' => ''],
            'local' => ['driver' => 'sqlite', 'database' => database_path('local.sqlite'), 'prefix' => 'l_'],
          ], 'redis' => [
            'client' => 'phpredis',
            'options' => ['prefix' => Str::slug(env('APP_NAME', 'laravel'), '_').'_database_'],
            'default' => ['host' => env('REDIS_HOST', 'redis.test'), 'port' => 6379, 'database' => env('REDIS_DB', '0')],
            'cache' => ['host' => env('REDIS_HOST', 'redis.test'), 'port' => 6379, 'database' => '1'],
            'sessions' => ['host' => 'sessions.test', 'port' => '6380', 'password' => 'it\\'s', 'database' => 4, 'prefix' => 's:'],
            'clusters' => ['ring' => [['host' => 'a.test', 'port' => 7000], ['host' => 'b.test', 'port' => 7001]]],
         ]]",
    ),
];

fn app(version: &str, env: &str, session: &str) -> App {
    FILES.iter().fold(App::new(version).env(env), |app, (name, entries)| {
        let changes = if *name == "session" { session } else { "" };
        app.config(name, &format!("use Illuminate\\Support\\Str;\nreturn [{changes}] + {entries};"))
    })
}

/// Asserts that we have each value that Laravel has.
#[track_caller]
fn assert_agrees(app: &App, version: &str, mode: &str) {
    let theirs = judge(version, mode, &[app]).remove(0);
    let config = app.load().unwrap();
    let secret =
        |secret: &Option<Secret>| secret.as_ref().map_or("null", Secret::expose).to_owned();
    for (name, value) in &theirs {
        let ours = match &**name {
            "APP_KEY" => config.key.expose().to_owned(),
            "DB_PASSWORD" => secret(&config.store.database.password),
            "REDIS_PASSWORD" => secret(&config.store.redis.password),
            name => config.settings().into_iter().find(|it| it.name == name).expect(name).value,
        };
        assert_eq!(ours, *value, "{name} on {version}, of {theirs:#?}");
    }
}

/// On both versions: from the files, and then from a cache of them once `.env` is gone.
#[track_caller]
fn assert_agrees_everywhere(env: &str, session: &str) {
    for version in VERSIONS {
        let app = app(version, env, session);
        assert_agrees(&app, version, "files");
        judge(version, "cache", &[&app]);
        assert_agrees(&app.file(".env", ""), version, "files");
    }
}

#[test]
fn literals_win_over_variables_that_the_files_do_not_read() {
    assert_agrees_everywhere(
        "SESSION_LIFETIME=120\nSESSION_COOKIE=unread\nSESSION_ENCRYPT=false\nSESSION_DOMAIN=.unread.test",
        "'lifetime' => 3 * 24 * 60, 'cookie' => 'shop', 'encrypt' => true, 'expire_on_close' => 1,
         'files' => base_path('var/sessions'), 'http_only' => false, 'same_site' => 'strict'",
    );
}

#[test]
fn variables_count_under_the_apps_own_names_and_as_it_computes_with_them() {
    assert_agrees_everywhere(
        "APP_NAME=\"Tea & Café\"\nSESSION_LIFETIME=48\nAPP_URL=https://a.test/shop\nCOOKIE_DOMAIN=.a.test",
        "'lifetime' => env('SESSION_LIFETIME') * 60, 'domain' => env('COOKIE_DOMAIN'),
         'path' => parse_url(env('APP_URL'), PHP_URL_PATH) ?: '/',
         'secure' => env('COOKIE_SECURE') ?? Str::startsWith(env('APP_URL'), 'https:')",
    );
}

#[test]
fn a_database_has_its_connections_address_and_prefix() {
    for env in [
        "DB_HOST=other.test\nDB_PASSWORD='p#ss'\nCACHE_DRIVER=tables",
        "SESSION_CONNECTION=legacy\nDB_HOST=main.test\nDB_PASSWORD=main",
        "DB_CONNECTION=split",
        "SESSION_CONNECTION=local",
    ] {
        assert_agrees_everywhere(&format!("SESSION_DRIVER=database\n{env}"), "'table' => 'visits'");
    }
}

#[test]
fn redis_has_its_connections_address_and_its_stores_prefix() {
    for (env, session) in [
        ("APP_NAME='My Shop'\nCACHE_DRIVER=redis\nREDIS_DB=7", "'connection' => 'cache'"),
        ("REDIS_HOST=main.test\nCACHE_DRIVER=apart", "'connection' => 'sessions'"),
        ("", "'store' => 'apart', 'block_store' => 'redis'"),
        ("", "'connection' => 'ring'"),
    ] {
        assert_agrees_everywhere(&format!("SESSION_DRIVER=redis\n{env}"), session);
    }
}

#[test]
fn what_an_app_leaves_out_is_the_frameworks_default() {
    let version = VERSIONS[0];
    for env in
        ["", "DB_CONNECTION=pgsql\nDB_HOST=db.test", "SESSION_DRIVER=redis\nCACHE_STORE=redis"]
    {
        let app = App::new(version).env(&format!("APP_NAME='My Shop'\n{env}"));
        assert_agrees(&app, version, "files");
        let partial = app
            .config("session", "return ['lifetime' => 45];")
            .config("database", "return ['connections' => ['own' => ['driver' => 'sqlite']]];");
        assert_agrees(&partial, version, "files");
    }
}

#[test]
fn the_cache_wins_over_files_and_variables_that_have_changed_since() {
    for version in VERSIONS {
        let app = app(version, "SESSION_LIFETIME=600", "'cookie' => 'before'");
        judge(version, "cache", &[&app]);
        let app = app.env("SESSION_LIFETIME=5");
        assert!(app.warnings().contains("run `php artisan config:cache`"), "{}", app.warnings());
        let app = app.config("session", "return ['cookie' => 'after'];");
        assert_agrees(&app, version, "files");
        assert!(
            app.setting("SESSION_COOKIE").source.starts_with("bootstrap/cache/config.php, line")
        );
    }
}
