//! Which of the variables and the app's files gives a setting. The binary's tests have the process's
//! environment.

use std::{fs, time::Duration};

use sessionary::{
    Config,
    config::{Env, RedisCompression, RedisSerializer},
    store,
};

use super::{App, VERSIONS};

#[test]
fn a_variable_that_the_app_does_not_read_is_named_and_one_of_our_own_wins() {
    let app = App::with_session("'lifetime' => 3 * 24 * 60,").env("SESSION_LIFETIME=120");
    let lifetime = app.setting("SESSION_LIFETIME");
    assert_eq!((&*lifetime.value, &*lifetime.variable), ("4320", "SESSIONARY_SESSION_LIFETIME"));
    assert!(app.warnings().starts_with("SESSION_LIFETIME in .env has no effect"));

    let app = app.env("SESSION_LIFETIME=4320\nSESSION_ENCRYPT=(false)\nSESSION_DOMAIN=null");
    assert_eq!(app.warnings(), "");
    let app = app.env("SESSIONARY_SESSION_LIFETIME=30\nSESSION_SERIALIZATION=json");
    assert_eq!(app.setting("SESSION_LIFETIME").source, "SESSIONARY_SESSION_LIFETIME in .env");
    assert_eq!(app.setting("SESSION_SERIALIZATION").value, "json");
}

#[test]
fn a_variable_from_code_wins_and_feeds_the_files() {
    let app = App::with_session(
        "'lifetime' => 45, 'cookie' => env('APP_NAME'), 'serialization' => 'json',",
    );
    let env = Env::load(app.dir()).unwrap();
    assert_eq!(env.get("SESSION_SERIALIZATION"), Some("json"));
    let config = Config::read(&env.with("SESSION_LIFETIME", 5).with("APP_NAME", "shop")).unwrap();
    assert_eq!((config.lifetime, &*config.cookie.name), (Duration::from_secs(300), "shop"));
    // Variables that were not loaded from the folder have nothing to do with its files.
    assert_eq!(Config::read(&Env::new(app.dir())).unwrap().cookie.name, "laravel-session");
}

#[test]
fn beside_a_cache_the_env_file_still_gives_our_own_settings() {
    let cache = "<?php return ['view' => ['paths' => ['/gone/app/resources/views']], 'session' => [
        'driver' => 'sessionary', 'lifetime' => 45, 'files' => '/gone/app/storage/s', 'lottery' => [0, 100]]];";
    let app = App::new(VERSIONS[0]).file("var/config.php", cache);
    let app = app
        .env("APP_CONFIG_CACHE=var/config.php\nSESSIONARY_DRIVER=file\nSESSIONARY_MAX_DEVICES=3");
    let config = app.load().unwrap();
    assert_eq!((&*config.store.driver, config.users.max_devices), ("file", Some(3)));
    assert_eq!(config.lottery, (0, 100));
    assert_eq!(config.store.file.sessions, app.dir().join("storage/s"), "paths follow a moved app");
}

#[test]
fn the_default_guard_is_one_that_uses_the_session() {
    for (default, expected) in [("admin", "admin"), ("api", "web")] {
        let guards = "['admin' => ['driver' => 'session'], 'api' => ['driver' => 'sanctum']]";
        let auth =
            format!("return ['defaults' => ['guard' => '{default}'], 'guards' => {guards}];");
        assert_eq!(
            App::new(VERSIONS[0]).config("auth", &auth).setting("AUTH_GUARD").value,
            expected
        );
    }
}

#[test]
fn a_lifetime_that_means_never_is_the_longest_that_stores_can_count() {
    let config = App::with_session("'lifetime' => 35791394,").load().unwrap();
    assert_eq!((config.check(), config.lifetime.as_secs()), (Ok(()), 10 * 365 * 86_400));
}

#[test]
fn the_clients_options_carry_over() {
    let database = "return ['redis' => [
        'options' => ['serializer' => Redis::SERIALIZER_IGBINARY, 'compression' => Redis::COMPRESSION_LZ4],
        'default' => ['tcp://a.test:26379?timeout=1', 'tcp://b.test:26380', 'options' => [
            'replication' => 'sentinel', 'service' => 'main', 'parameters' => ['database' => 3]]],
    ], 'default' => 'mysql', 'connections' => ['mysql' => ['driver' => 'mysql', 'options' => [
        PDO::ATTR_TIMEOUT => 5, Pdo\\Mysql::ATTR_SSL_CA => '/ca.pem', PDO::ATTR_PERSISTENT => true]]]];";
    let cache = "return ['stores' => ['memcached' => ['driver' => 'memcached',
        'options' => [Memcached::OPT_LIBKETAMA_COMPATIBLE => true, Memcached::OPT_NO_BLOCK => true],
        'servers' => [['host' => 'a.test', 'port' => 1, 'weight' => 5], ['host' => 'b.test', 'port' => 2, 'weight' => 6]]]]];";
    let app = App::new(VERSIONS[0]).config("database", database).config("cache", cache);
    let store = app.load().unwrap().store;
    assert_eq!(store.redis.sentinels, ["a.test:26379", "b.test:26380"]);
    assert_eq!((&*store.redis.sentinel_service, store.redis.database), ("main", 3));
    assert_eq!(store.redis.serializer, Some(RedisSerializer::Igbinary));
    assert_eq!(store.redis.compression, Some(RedisCompression::Lz4));
    assert_eq!(store.database.ssl_ca, Some("/ca.pem".into()));
    assert_eq!(store.memcached.servers, ["a.test:1:5", "b.test:2:6"].map(|it| it.parse().unwrap()));
    assert!(store.memcached.ketama);
}

#[test]
fn the_list_of_settings_shows_no_secret() {
    for url in ["pgsql://u:s3cret@h/d", "pgsql://u:a/s3cret@h/d", "pgsql://h/d?password=a@s3cret"] {
        let lines = format!(
            "DB_CONNECTION=pgsql\nDB_URL={url}\nDB_PASSWORD=s3cret\nCACHE_STORE=redis\nREDIS_PASSWORD=s3cret"
        );
        let config = App::new(VERSIONS[0]).env(&lines).load().unwrap();
        let shown = format!("{config:?} {:?} {:?}", config.settings(), config.warnings());
        assert!(shown.contains("DB_URL") && !shown.contains("s3cret"), "{shown}");
    }
}

#[tokio::test]
async fn sessions_and_locks_each_go_to_their_own_connection() {
    let connection = |name| {
        format!(
            "'{name}' => ['driver' => 'sqlite', 'database' => base_path('{name}.db'), 'prefix' => '{name}_']"
        )
    };
    let database = format!(
        "return ['default' => 'main', 'connections' => [{}, {}]];",
        connection("main"),
        connection("own")
    );
    let app = App::with_session("'connection' => 'own',").config("database", &database);
    let app = app.file("main.db", "").file("own.db", "");
    let config = app.load().unwrap();
    assert_eq!(
        store::migrate(&config).await.unwrap(),
        ["own_sessions", "own_sessions_marks", "main_cache_locks"]
    );
    let has = |file, table| {
        String::from_utf8_lossy(&fs::read(app.dir().join(file)).unwrap()).contains(table)
    };
    assert!(
        has("main.db", "main_cache_locks")
            && !has("main.db", "own_sessions")
            && has("own.db", "own_sessions")
    );

    let sessions =
        sessionary::Sessions::builder(config).route("/", sessionary::Route::new().block());
    sessions.build().await.unwrap();
}
