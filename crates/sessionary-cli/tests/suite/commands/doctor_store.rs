//! `doctor`, on stores that are hosted in ways that matter.

use sessionary_testkit::{
    Backend, Running, certificates, free_port, mysql, output, postgres,
    redis::{self, cli},
};

use crate::support::App;

fn migrated(store: Running) -> App {
    let app = App::on(store);
    certificates(app.dir());
    app.run(&["migrate"]).succeeds();
    app
}

#[test]
fn it_tells_what_a_redis_can_lose_and_fails_one_that_takes_no_login() {
    let store = Backend::Redis.dedicated();
    let (port, app) = (store.var("REDIS_PORT").parse().unwrap(), App::on(store));
    let order = |command: &str| cli(port, &command.split(' ').collect::<Vec<_>>());
    let sound = app.run(&["doctor"]).succeeds().prints("wrote, swapped and deleted a probe");
    assert!(!sound.stdout.contains("warn"), "{}", sound.stdout);

    order("CONFIG SET maxmemory 1gb maxmemory-policy volatile-lru appendonly no");
    app.run(&["doctor"])
        .succeeds()
        .prints("maxmemory-policy volatile-lru")
        .prints("set maxmemory-policy noeviction")
        .prints("set appendonly yes");

    order("CONFIG SET maxmemory 1 maxmemory-policy noeviction");
    app.run(&["doctor"]).fails().prints("out of memory; raise its maxmemory");
    app.run(&["revoke", "--user", "7"]).succeeds().remarks("out of memory");

    order("CONFIG SET maxmemory 0");
    order(&format!("REPLICAOF 127.0.0.1 {}", free_port()));
    app.run(&["doctor"]).fails().prints("is a replica; connect to the primary");
}

#[test]
fn it_tells_of_a_pooler_and_of_commits_that_a_crash_can_undo() {
    migrated(Backend::PgBouncer.start())
        .run(&["doctor"])
        .succeeds()
        .prints("a pooler")
        .prints("fsync=off, so a crash can undo");
    migrated(Backend::Sqlite.start())
        .with("SESSIONARY_SQLITE_FSYNC", "false")
        .run(&["doctor"])
        .prints("a power cut can undo");
    App::on(Backend::Memcached.start()).run(&["doctor"]).succeeds().prints("memcached evicts");

    let store = Backend::OracleMysql.start();
    let change = "ALTER TABLE sessions_marks MODIFY name varchar(100), ENGINE = MyISAM";
    let mut forgetful = mysql::oracle_client(&store, &[], change);
    let app = migrated(store);
    output(&mut forgetful);
    app.run(&["doctor"]).prints("flush_log_at_trx_commit=2").prints("ENGINE = InnoDB");
}

#[test]
fn it_tells_of_an_unverified_connection_and_a_named_authority_is_the_only_one() {
    let store = redis::with_tls("leaf");
    let url = format!("rediss://127.0.0.1:{}", store.var("TLS_PORT"));
    let on_redis = migrated(store).with("REDIS_URL", &url);
    let database = |store| migrated(store).with("DB_SSLMODE", "verify-full");
    for (app, ca, (switch, off)) in [
        (on_redis, "SESSIONARY_REDIS_TLS_CA", ("SESSIONARY_REDIS_TLS_VERIFY", "false")),
        (database(postgres::secured("leaf")), "DB_SSLROOTCERT", ("DB_SSLMODE", "require")),
        (database(Backend::OracleMysql.start()), "MYSQL_ATTR_SSL_CA", ("DB_SSLMODE", "require")),
    ] {
        app.with(switch, off).run(&["doctor"]).succeeds().prints("is not verified, so whoever");

        // The server's authority is now one of the system's.
        let app = app.with("SSL_CERT_FILE", app.dir().join("ca.pem").to_str().unwrap());
        assert!(!app.run(&["doctor"]).succeeds().stdout.contains("not verified"));
        let refused = app.with(ca, "other-ca.pem").run(&["doctor"]).fails();
        refused.prints(ca).prints("not from a trusted authority");
    }
}

#[test]
fn start_up_names_an_option_that_has_no_effect() {
    let app = migrated(Backend::Sqlite.start());
    let app = app.with("DB_URL", "sqlite:///database/database.sqlite?colour=red");
    app.run(&["gc"]).succeeds().remarks("DB_URL has the option \"colour\"");
}
