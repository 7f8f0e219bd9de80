//! A primary and its replica under a Sentinel.

use std::{fs, path::Path, sync::LazyLock};

use super::{cli, driver, ping, plain, wait, with_options, words};
use crate::{Running, Server, free_port, program, running::Tenancy};

static WATCHED: LazyLock<Vec<Server>> = LazyLock::new(watched_pair);

/// The servers are the first primary, its replica and the Sentinel.
pub(crate) fn sentinel(running: Running, tenancy: Tenancy) -> Running {
    let (running, servers) = running.on_all(tenancy, &WATCHED, watched_pair);
    driver(running, free_port()).with("SESSIONARY_REDIS_SENTINELS", &servers[2])
}

/// Has the Sentinel of a dedicated store promote the replica, and returns the new primary's port.
/// The old primary is left as it is: kill it first for a crash.
pub fn fail_over(store: &mut Running) -> u16 {
    let sentinel = store.servers()[2].port();
    let primary = || {
        let address = cli(sentinel, &["SENTINEL", "get-master-addr-by-name", "mymaster"]);
        address.lines().last().and_then(|port| port.parse().ok()).expect("a port")
    };
    let old = primary();
    wait("a replica to promote", || cli(sentinel, &["SENTINEL", "FAILOVER", "mymaster"]) == "OK");
    wait("the failover", || primary() != old);
    primary()
}

fn watched_pair() -> Vec<Server> {
    let primary = plain();
    let port = primary.port();
    let replica = with_options(format!("--replicaof 127.0.0.1 {port}"));
    wait("the replica", || cli(port, &["INFO", "replication"]).contains("state=online"));
    let launch = move |dir: &Path, own_port: u16| {
        let file = dir.join("sentinel.conf");
        if !file.exists() {
            // A quorum that one Sentinel cannot reach: a slow machine causes no failover.
            let settings = format!("sentinel monitor mymaster 127.0.0.1 {port} 2\n");
            fs::write(&file, settings).expect("a settings file");
        }
        let mut command = program("redis-server", "redis-server");
        command.current_dir(dir).arg(file);
        command.args(words(&format!("--sentinel --bind 127.0.0.1 --port {own_port}")));
        command
    };
    let sentinel = Server::start(launch, |port| ping(port) == "PONG");
    let replicas = || cli(sentinel.port(), &["SENTINEL", "REPLICAS", "mymaster"]);
    wait("the Sentinel to find the replica", || !replicas().is_empty());
    vec![primary, replica, sentinel]
}
