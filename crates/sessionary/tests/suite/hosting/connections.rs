//! Servers that allow few connections, and networks that forget idle ones.

use std::{sync::Arc, time::Duration};

use sessionary::store;
use sessionary_testkit::{Backend, Running, memcached, unique_name};
use tokio::{
    io::copy_bidirectional,
    net::TcpStream,
    sync::Notify,
    time::{sleep, timeout},
};

use super::{PATIENT, count, crowd, port_setting, relay};
use crate::{
    harness::{eventually, on_backends},
    stores::{config, database::sql, open},
};

/// Makes the tables, and a role for them that may have three connections.
async fn limited_role(running: &Running) -> String {
    store::migrate(&config(running, &[])).await.unwrap();
    let (role, database) = (unique_name(), running.var("DB_DATABASE"));
    let script = match running.var("DB_CONNECTION") {
        "pgsql" => format!(
            "CREATE ROLE {role} LOGIN PASSWORD 'secret' CONNECTION LIMIT 3; \
             GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}"
        ),
        _ => format!(
            "CREATE USER {role} IDENTIFIED BY 'secret' WITH MAX_USER_CONNECTIONS 3; \
             GRANT ALL ON {database}.* TO {role}"
        ),
    };
    script.split(';').for_each(|statement| sql(running, statement));
    role
}

async fn calls_wait_for_the_few_connections_of_a_role(backend: Backend) {
    let running = backend.start();
    let role = limited_role(&running).await;
    let config = config(&running, &[PATIENT, ("DB_USERNAME", &role), ("DB_PASSWORD", "secret")]);
    let first = store::open(&config).await.unwrap();
    crowd(std::slice::from_ref(&first)).await;

    // The first process has them all, until it finds that it no longer needs them.
    let second = store::open(&config).await.unwrap();
    assert_eq!(count(&second, "caller0").await.unwrap(), 4);
    assert_eq!(count(&first, "caller0").await.unwrap(), 5);
}
on_backends!(calls_wait_for_the_few_connections_of_a_role:
    postgres = Postgres, mysql = Mysql, oracle_mysql = OracleMysql);

#[tokio::test]
async fn calls_wait_for_the_few_connections_of_a_memcached() {
    let (running, server) = (Backend::Memcached.start(), memcached::server(&["-c", "28"]));
    let port = server.port();
    crowd(&[open(&running, &[PATIENT, ("MEMCACHED_PORT", &port.to_string())]).await]).await;
    let has_refused = async || {
        let stats = std::panic::catch_unwind(|| memcached::ask(port, b"stats")).unwrap_or_default();
        let stats = String::from_utf8(stats).unwrap();
        stats.contains("STAT rejected_connections") && !stats.contains("rejected_connections 0")
    };
    eventually("a count of refusals", has_refused).await;
}

async fn a_connection_that_a_nat_has_forgotten_is_replaced(backend: Backend) {
    let (running, forget) = (backend.start(), Arc::new(Notify::new()));
    let forgets = Arc::clone(&forget);
    let carry = move |mut client: TcpStream, mut server: TcpStream| {
        let forgets = Arc::clone(&forgets);
        async move {
            tokio::select! {
                _ = copy_bidirectional(&mut client, &mut server) => {}
                // Both ends stay open, and nothing passes.
                () = forgets.notified() => std::future::pending().await,
            }
        }
    };
    let port = relay(&running, carry).await;
    let store = open(&running, &[PATIENT, (port_setting(&running), &port)]).await;
    assert_eq!(count(&store, "visits").await.unwrap(), 1);

    forget.notify_waiters();
    sleep(Duration::from_millis(2100)).await;
    let second = timeout(Duration::from_secs(50), count(&store, "visits")).await;
    assert_eq!(second.expect("it waited on the dead connection").unwrap(), 2);
}
on_backends!(a_connection_that_a_nat_has_forgotten_is_replaced:
    redis = Redis, memcached = Memcached, postgres = Postgres, mysql = Mysql);
