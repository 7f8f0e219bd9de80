//! Settings, passwords, certificates, and answers that are lost.

use serde_json::json;
use sessionary::store::{self, Key, Kind, Store, StoreError, Write};
use sessionary_testkit::{Backend, Running, certificates, mongodb};

use super::{
    super::{config, create, get, id, in_seconds, open, refusal},
    PATIENT, command, run,
};

/// What `doctor` would say of the store at `uri`.
async fn findings(running: &Running, uri: &str) -> String {
    let store = open(running, &[PATIENT, ("MONGODB_URI", uri)]).await;
    store.findings().await.iter().map(|finding| format!("{finding}\n")).collect()
}

#[tokio::test]
async fn each_of_laravels_ways_to_name_the_database_leads_to_it() {
    let running = Backend::MongoDb.start();
    let (uri, database) = (running.var("MONGODB_URI"), running.var("MONGODB_DATABASE"));
    let store = open(&running, &[PATIENT]).await;
    create(&store, Kind::Session, &id(0), Write::new(b"a", in_seconds(600))).await.unwrap();
    let (with_path, port) = (format!("{uri}/{database}"), uri.rsplit(':').next().unwrap());
    let default = [("DB_CONNECTION", "mongodb"), ("DB_DATABASE", database)];
    for settings in [
        &[("MONGODB_URI", &*with_path), ("DB_DATABASE", "of_mysql"), ("DB_USERNAME", "root")][..],
        &[default[0], default[1], ("DB_URI", uri)],
        &[default[0], ("DB_URL", &with_path)],
        &[default[0], default[1], ("DB_HOST", "127.0.0.1"), ("DB_PORT", port)],
    ] {
        let common = [PATIENT, ("SESSION_DRIVER", "mongodb")];
        let store = open(&Backend::Memory.start(), &[&common, settings].concat()).await;
        assert!(get(&store, Kind::Session, &id(0)).await.is_some(), "{settings:?}");
    }
}

#[tokio::test]
async fn a_wrong_setting_is_named_and_no_password_is_shown() {
    let running = Backend::MongoDb.start();
    let uri = running.var("MONGODB_URI");
    let with_user = |password: &str| uri.replace("//", &format!("//ada:{password}@"));
    for (setting, value, says) in [
        ("MONGODB_URI", "127.0.0.1".to_owned(), "expected mongodb://"),
        ("MONGODB_URI", with_user("hunter2"), "user and password"),
        ("MONGODB_URI", with_user("hunter2%zz"), "percent-encoded"),
        ("MONGODB_URI", with_user("a@hunter2"), "percent-encoded"),
        ("MONGODB_URI", with_user("1/hunter2"), "percent-encoded"),
        ("MONGODB_URI", with_user("1?hunter2"), "percent-encoded"),
        ("MONGODB_URI", format!("{uri}/?w=0"), "w=0"),
        ("MONGODB_URI", format!("{uri}/?appName=a&pasword=hunter2&w=1"), "`pasword`"),
        ("MONGODB_URI", format!("{uri}/?tlsCAFile=missing.pem"), "missing.pem"),
        ("MONGODB_DATABASE", "my.app".to_owned(), "cannot name a database"),
        ("SESSION_TABLE", "a$b".to_owned(), "cannot name a collection"),
    ] {
        let error = refusal(&running, &[PATIENT, (setting, &value)]).await;
        assert!(error.starts_with(setting) && error.contains(says), "{value}: {error}");
        let shown =
            format!("{error} {:?}", config(&running, &[("MONGODB_URI", &with_user("hunter2"))]));
        assert!(!shown.contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn what_is_risky_or_does_not_apply_is_reported() {
    let running = Backend::MongoDb.start();
    let uri = running.var("MONGODB_URI");
    let bare = store::open(&config(&running, &[PATIENT])).await.unwrap().findings().await;
    assert!(bare[0].is_risk() && bare[0].to_string().contains("sessions.user_id"), "{bare:?}");
    assert_eq!(findings(&running, uri).await, "");
    for (options, says) in [
        ("w=1", "before it is in the journal"),
        ("readPreference=secondaryPreferred", "readPreference does not apply"),
        ("readConcernLevel=majority", "readConcernLevel does not apply"),
        ("socketTimeoutMS=5000&compressors=zlib", "compressors applies only to PHP"),
    ] {
        let found = findings(&running, &format!("{uri}/?{options}")).await;
        assert!(found.contains(says), "{options}: {found}");
    }
}

#[tokio::test]
async fn only_a_server_that_the_given_ca_signed_is_trusted_and_only_a_writer_starts() {
    let app = Backend::Memory.start();
    certificates(app.dir());
    let path = |name| app.dir().join(name).display().to_string();
    let server = mongodb::server(&[
        "--auth",
        "--tlsMode=allowTLS",
        "--tlsAllowConnectionsWithoutCertificates",
        &format!("--tlsCAFile={}", path("ca.pem")),
        &format!("--tlsCertificateKeyFile={}", path("leaf-and-key.pem")),
    ]);
    let uri = |user: &str, options: &str| {
        format!("mongodb://{user}127.0.0.1:{}/?{options}", server.port())
    };
    let user = |name, role, db| json!({"": ["createUser", name], "pwd": "p@ss", "roles": [{"role": role, "db": db}]});
    run(&uri("", ""), "admin", user("root", "root", "admin"));
    for (name, role) in [("writer", "readWrite"), ("reader", "read")] {
        run(&uri("root:p%40ss@", ""), "admin", user(name, role, "laravel_app"));
    }

    let (driver, writer) = (("SESSION_DRIVER", "mongodb"), "writer:p%40ss@");
    let trusting = uri("", "tls=true&tlsCAFile=ca.pem");
    let login = [("MONGODB_USERNAME", "writer"), ("MONGODB_PASSWORD", "p@ss")];
    let store =
        open(&app, &[PATIENT, driver, ("MONGODB_URI", &trusting), login[0], login[1]]).await;
    assert_eq!(store.findings().await, []);
    let insecure = uri(writer, "tls=true&tlsInsecure=true");
    let store = open(&app, &[PATIENT, driver, ("MONGODB_URI", &insecure)]).await;
    assert!(store.findings().await[0].to_string().contains("not verified"));

    let other_name = uri(writer, "tlsCAFile=ca.pem").replace("127.0.0.1", "localhost");
    for (uri, says) in [
        (uri(writer, "tls=true&tlsCAFile=other-ca.pem"), "not trusted"),
        (uri(writer, "tls=true"), "not trusted"),
        (other_name, "not trusted"),
        (uri("reader:p%40ss@", "tlsCAFile=ca.pem"), "cannot create a session"),
        (uri("", "tlsCAFile=ca.pem"), "readWrite"),
    ] {
        // The client goes on looking for a server that it can trust for as long as this.
        let timeout = ("SESSIONARY_STORE_TIMEOUT", if says == "not trusted" { "5" } else { "60" });
        let error = refusal(&app, &[timeout, driver, ("MONGODB_URI", &uri)]).await;
        assert!(error.contains("MONGODB_URI") && error.contains(says), "{uri}: {error}");
    }
}

/// The server applies the next write of `command`, and then says that it is shutting down.
fn spoil_answer(running: &Running, command: &str) {
    let error = json!({"code": 91, "errmsg": "shutting down"});
    let data = json!({"failCommands": [command], "writeConcernError": error, "errorLabels": ["RetryableWriteError"]});
    let fail =
        json!({"": ["configureFailPoint", "failCommand"], "mode": {"times": 1}, "data": data});
    run(running.var("MONGODB_URI"), "admin", fail);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_in_doubt_is_never_taken_for_one_that_lost() {
    for backend in [Backend::MongoDb, Backend::MongoDbReplicaSet] {
        let running = backend.dedicated();
        let (store, name) = (open(&running, &[PATIENT]).await, id(0));
        for (verb, value) in [("insert", Some(b"a")), ("update", Some(b"b")), ("delete", None)] {
            let before = get(&store, Kind::Session, &name).await;
            spoil_answer(&running, verb);
            let new = value.map(|value| Write::new(value, in_seconds(600)));
            match store.swap(Key::new(Kind::Session, &name), before.as_ref(), new).await {
                // A replica set repeats its first answer.
                Ok(true) => assert_eq!(backend, Backend::MongoDbReplicaSet),
                Err(StoreError::Unavailable(_)) => assert_eq!(backend, Backend::MongoDb),
                other => panic!("{backend:?} {verb}: {other:?}"),
            }
            let after = get(&store, Kind::Session, &name).await;
            assert_eq!(after.as_ref().map(|it| &*it.value), value.map(|it| &it[..]));
        }
        assert_eq!(command(&running, json!({"": ["find", "sessions"]})), json!([]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replica_set_is_read_on_its_primary_and_a_lone_secondary_is_refused() {
    let running = Backend::MongoDbReplicaSet.start();
    let uri = running.var("MONGODB_URI");
    assert_eq!(findings(&running, uri).await, "");
    assert!(findings(&running, &format!("{uri}&w=1")).await.contains("a failover can undo it"));
    findings(&running, &format!("{uri}&readConcernLevel=linearizable")).await;

    let primary = mongodb::primary(uri).to_string();
    let mut members = uri.split('/').nth(2).unwrap().split(',');
    let secondary = members.find(|member| !member.ends_with(&primary)).unwrap();
    let direct = format!("mongodb://{secondary}/?directConnection=true");
    let error = refusal(&running, &[PATIENT, ("MONGODB_URI", &direct)]).await;
    assert!(error.contains("not the primary"), "{error}");
}
