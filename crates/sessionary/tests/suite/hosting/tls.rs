//! TLS, side by side with each store's own client.

use std::process::Command;

use sessionary::store;
use sessionary_testkit::{Backend, Running, certificates, mysql, postgres, program, redis};

use super::{PATIENT, count, findings};
use crate::stores::{config, database::url, open, refusal};

fn succeeds(mut client: Command) -> bool {
    client.output().unwrap().status.success()
}

/// Whether a session can be stored with `changes`. A refusal must blame one of `settings`.
async fn connects(running: &Running, changes: &[(&str, &str)], settings: &[&str]) -> bool {
    match store::open(&config(running, &[&[PATIENT], changes].concat())).await {
        Ok(store) => count(&store, "visits").await.is_ok(),
        Err(error) => {
            assert!(settings.contains(&error.setting()), "{changes:?}: {error}");
            false
        }
    }
}

#[tokio::test]
async fn postgres_is_accepted_and_refused_as_psql_does() {
    let signed = [
        ("127.0.0.1", "sslmode=require", true),
        ("127.0.0.1", "ssl=true&ssl_min_protocol_version=TLSv1.2", true),
        ("127.0.0.1", "ssl=true&sslrootcert=other-ca.pem", false),
        ("127.0.0.1", "sslmode=require&sslrootcert=ca.pem", true),
        ("127.0.0.1", "sslmode=require&sslrootcert=other-ca.pem", false),
        ("127.0.0.1", "sslmode=verify-ca", false),
        ("127.0.0.1", "sslmode=verify-ca&sslrootcert=other-ca.pem", false),
        ("localhost", "sslmode=verify-ca&sslrootcert=ca.pem", true),
        ("127.0.0.1", "sslmode=verify-full", false),
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=ca.pem", true),
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=missing.pem", false),
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=leaf.pem", false),
        ("localhost", "sslmode=verify-full&sslrootcert=ca.pem", false),
        ("127.0.0.1", "sslmode=require&sslcert=leaf.pem&sslkey=leaf.key", true),
        ("127.0.0.1", "sslmode=require&sslcert=leaf.pem&sslkey=ca.key", false),
        ("127.0.0.1", "sslmode=require&sslcert=other-ca.pem&sslkey=other-ca.key", false),
        ("127.0.0.1", "sslmode=require&channel_binding=require", true),
        ("127.0.0.1", "sslmode=disable&channel_binding=require", false),
    ];
    let self_signed = [
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=self-signed.pem", true),
        ("localhost", "sslmode=verify-full&sslrootcert=self-signed.pem", false),
        ("127.0.0.1", "sslmode=require&sslrootcert=ca.pem", false),
    ];
    for (certificate, cases) in [("leaf", &signed[..]), ("self-signed", &self_signed)] {
        let running = postgres::secured(certificate);
        certificates(running.dir());
        open(&running, &[PATIENT]).await;
        for (host, query, expected) in cases {
            let url = format!("{}?{query}", url(&running).replace("127.0.0.1", host));
            let ours = connects(&running, &[("DB_URL", &url)], &["DB_URL", "DB_SSLROOTCERT"]).await;
            let theirs = succeeds(postgres::psql(&running, &url, "SELECT 1"));
            assert_eq!([ours, theirs], [*expected; 2], "{certificate} at {host} with {query}");
        }
        for setting in ["DB_SSLROOTCERT", "PGSSLROOTCERT"] {
            assert!(!connects(&running, &[(setting, "other-ca.pem")], &[setting]).await);
        }
    }
}

#[tokio::test]
async fn mysql_is_accepted_and_refused_as_its_own_client_does() {
    let running = Backend::OracleMysql.start();
    certificates(running.dir());
    open(&running, &[PATIENT]).await;
    for (host, query, expected) in [
        ("127.0.0.1", "ssl-mode=REQUIRED", true),
        ("127.0.0.1", "ssl-ca=ca.pem", true),
        ("127.0.0.1", "ssl-ca=other-ca.pem", false),
        ("127.0.0.1", "ssl-ca=missing.pem", false),
        ("127.0.0.1", "ssl-mode=VERIFY_CA", false),
        ("localhost", "ssl-mode=VERIFY_CA&ssl-ca=ca.pem", true),
        ("127.0.0.1", "ssl-mode=VERIFY_CA&ssl-ca=other-ca.pem", false),
        ("127.0.0.1", "ssl-mode=VERIFY_IDENTITY", false),
        ("127.0.0.1", "ssl-mode=VERIFY_IDENTITY&ssl-ca=ca.pem", true),
        ("localhost", "ssl-mode=VERIFY_IDENTITY&ssl-ca=ca.pem", false),
        ("127.0.0.1", "ssl-cert=leaf.pem&ssl-key=leaf.key", true),
        ("127.0.0.1", "ssl-cert=leaf.pem&ssl-key=ca.key", false),
    ] {
        let url = format!("{}?{query}", url(&running).replace("127.0.0.1", host));
        let ours = connects(&running, &[("DB_URL", &url)], &["DB_URL", "MYSQL_ATTR_SSL_CA"]).await;
        let options = format!("--protocol=tcp --host={host} --{}", query.replace('&', " --"));
        let options: Vec<_> = options.split(' ').collect();
        let theirs = succeeds(mysql::oracle_client(&running, &options, "SELECT 1"));
        assert_eq!([ours, theirs], [expected; 2], "{host} with {query}");
    }

    // PHP checks against a named authority whatever the mode, unless it is told not to.
    let wrong = [("MYSQL_ATTR_SSL_CA", "other-ca.pem"), ("DB_SSLMODE", "require")];
    assert!(!connects(&running, &wrong, &["MYSQL_ATTR_SSL_CA"]).await);
    let unchecked = [PATIENT, wrong[0], ("MYSQL_ATTR_SSL_VERIFY_SERVER_CERT", "false")];
    assert!(findings(&open(&running, &unchecked).await).await.contains("is not verified"));
}

#[tokio::test]
async fn redis_is_accepted_and_refused_as_redis_cli_does() {
    const CA: &str = "SESSIONARY_REDIS_TLS_CA";
    let cases: [(_, &[_]); 3] = [
        ("leaf", &[("ca.pem", true), ("other-ca.pem", false), ("leaf.pem", false)]),
        ("self-signed", &[("self-signed.pem", true), ("ca.pem", false), ("ca.key", false)]),
        ("expired", &[("expired.pem", false), ("self-signed.pem", false)]),
    ];
    for (certificate, cases) in cases {
        let running = redis::with_tls(certificate);
        certificates(running.dir());
        let url = format!("rediss://127.0.0.1:{}", running.var("TLS_PORT"));
        let redis_cli = |options: &[&str]| {
            let mut command = program("redis-cli", "redis-server");
            command.current_dir(running.dir()).args(["-u", &url]).args(options).arg("PING");
            succeeds(command)
        };
        for (file, expected) in cases {
            let ours = connects(&running, &[("REDIS_URL", &url), (CA, file)], &[CA]).await;
            let theirs = redis_cli(&["--cacert", file]);
            assert_eq!([ours, theirs], [*expected; 2], "{certificate} against {file}");
        }
        assert!(!connects(&running, &[("REDIS_URL", &url)], &[CA]).await && !redis_cli(&[]));
        let unchecked = [("REDIS_URL", &*url), ("SESSIONARY_REDIS_TLS_VERIFY", "false")];
        assert!(connects(&running, &unchecked, &[]).await && redis_cli(&["--insecure"]));
    }
}

#[tokio::test]
async fn a_redis_url_turns_checks_off_in_the_words_of_other_clients() {
    let running = redis::with_tls("leaf");
    certificates(running.dir());
    let at = format!("localhost:{}", running.var("TLS_PORT"));
    let named = format!("rediss://{at}?ssl[cafile]=ca.pem");
    let error = refusal(&running, &[PATIENT, ("REDIS_URL", &named)]).await;
    assert!(error.contains("SESSIONARY_REDIS_TLS_VERIFY_NAME=false"), "{error}");

    for (url, is_verified) in [
        (format!("{named}&ssl[verify_peer_name]=0"), true),
        (format!("rediss://{at}?ssl[verify_peer_name]=0&ssl[verify_peer]=0"), false),
        (format!("redis://{at}?scheme=tls&ssl_cert_reqs=CERT_NONE"), false),
        (format!("rediss://{at}/#insecure"), false),
    ] {
        let said = findings(&open(&running, &[PATIENT, ("REDIS_URL", &url)]).await).await;
        assert_eq!(said.contains("is not verified"), !is_verified, "{url}: {said}");
    }
    let plain = open(&running, &[PATIENT, ("SESSIONARY_REDIS_TLS_CA", "ca.pem")]).await;
    assert!(findings(&plain).await.contains("does not ask for TLS"));
}
