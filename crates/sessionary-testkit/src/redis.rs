//! Redis: alone, behind TLS and ACLs, as a Cluster and under Sentinel.
//!
//! Every server writes each change to disk before it answers.

use std::{
    fs,
    path::Path,
    process::Command,
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

use crate::{Running, Server, backend::Tenancy, free_port, output, program, unique_name};

static SINGLE: LazyLock<Server> = LazyLock::new(plain);
static CLUSTER: LazyLock<Vec<Server>> = LazyLock::new(nodes);
static WATCHED: LazyLock<Vec<Server>> = LazyLock::new(watched_pair);

/// Runs a command with `redis-cli`, and returns what it printed.
pub fn cli(port: u16, command: &[&str]) -> String {
    output(client(port).args(command))
}

pub(crate) fn single(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SINGLE, plain);
    driver(running, port)
}

pub(crate) fn cluster(running: Running, tenancy: Tenancy) -> Running {
    let (running, nodes) = running.on_all(tenancy, &CLUSTER, nodes);
    driver(running, free_port()).with("SESSIONARY_REDIS_CLUSTER", nodes.join(","))
}

/// The servers are the first primary, its replica and the Sentinel.
pub(crate) fn sentinel(running: Running, tenancy: Tenancy) -> Running {
    let (running, servers) = running.on_all(tenancy, &WATCHED, watched_pair);
    driver(running, free_port()).with("SESSIONARY_REDIS_SENTINELS", &servers[2])
}

/// A server of its own for the user `app`, who may run only the commands that the manual lists, on
/// its own keys. Its folder has the socket `redis.sock`. On `TLS_PORT` it speaks TLS and asks for a
/// client certificate: `leaf.pem` with `leaf.key`, signed by `ca.pem`.
pub fn secured() -> Running {
    const PASSWORD: &str = "p@ss/w0rd:redis";
    let tls_port = free_port();
    let launch = move |dir: &Path, port| {
        certificates(dir);
        let mut command = launch(dir, port);
        command.args(words(&format!(
            "--unixsocket redis.sock --requirepass other-{PASSWORD} --tls-port {tls_port} \
             --tls-cert-file leaf.pem --tls-key-file leaf.key --tls-ca-cert-file ca.pem \
             --user app on >{PASSWORD} ~test_* +eval +evalsha +get +mget +set +del +pttl +pexpire \
             +scan +ping +select"
        )));
        command
    };
    let server = Server::start(launch, |port| ping(port).starts_with("NOAUTH"));
    driver(Running::new(), server.port())
        .with("REDIS_USERNAME", "app")
        .with("REDIS_PASSWORD", PASSWORD)
        .with("TLS_PORT", tls_port)
        .owning(server)
}

/// Moves every key of a dedicated Cluster, with its slot, to another node.
pub fn reshard(cluster: &mut Running) {
    let ports: Vec<_> = cluster.servers().iter().map(Server::port).collect();
    for key in ports
        .iter()
        .map(|port| cli(*port, &["KEYS", "*"]))
        .collect::<Vec<_>>()
    {
        for key in key.lines() {
            Migration::start(cluster, key).finish();
        }
    }
}

/// A slot whose keys have moved to the next node, while the slot itself has not: clients get `ASK`.
#[derive(Debug)]
pub struct Migration {
    slot: String,
    target: String,
    /// The target first, then the source.
    ports: Vec<u16>,
}

impl Migration {
    /// Moves the keys in the slot of `key`, on a dedicated Cluster.
    pub fn start(cluster: &mut Running, key: &str) -> Self {
        let mut ports: Vec<_> = cluster.servers().iter().map(Server::port).collect();
        while cli(ports[1], &["EXISTS", key]).starts_with("MOVED") {
            ports.rotate_left(1);
        }
        let (to, from) = (ports[0], ports[1]);
        let slot = cli(to, &["CLUSTER", "KEYSLOT", key]);
        let [target, source] = [to, from].map(|port| cli(port, &["CLUSTER", "MYID"]));
        order(to, &format!("CLUSTER SETSLOT {slot} IMPORTING {source}"));
        order(from, &format!("CLUSTER SETSLOT {slot} MIGRATING {target}"));
        let keys = cli(from, &["CLUSTER", "GETKEYSINSLOT", &slot, "10000"]);
        let migrate = [
            "MIGRATE",
            "127.0.0.1",
            &to.to_string(),
            "",
            "0",
            "60000",
            "KEYS",
        ];
        output(client(from).args(migrate).args(keys.lines()));
        Self {
            slot,
            target,
            ports,
        }
    }

    /// Hands the slot over: clients get `MOVED`.
    pub fn finish(self) {
        let Self {
            slot,
            target,
            ports,
        } = self;
        for port in &ports {
            order(*port, &format!("CLUSTER SETSLOT {slot} NODE {target}"));
        }
        // Until the nodes know of each other's new epochs, they could undo the next move.
        let epoch = |port: &u16| {
            let info = cli(*port, &["CLUSTER", "INFO"]);
            info.lines()
                .find(|line| line.starts_with("cluster_current_epoch"))
                .map(str::to_owned)
        };
        wait("the nodes to agree", || {
            ports.iter().all(|port| epoch(port) == epoch(&ports[0]))
        });
    }
}

/// Has the Sentinel of a dedicated store promote the replica, and returns the new primary's port.
/// The old primary is left as it is: kill it first for a crash.
pub fn fail_over(store: &mut Running) -> u16 {
    let sentinel = store.servers()[2].port();
    let primary = || {
        let address = cli(
            sentinel,
            &["SENTINEL", "get-master-addr-by-name", "mymaster"],
        );
        address
            .lines()
            .last()
            .and_then(|port| port.parse().ok())
            .expect("a port")
    };
    let old = primary();
    wait("a replica to promote", || {
        cli(sentinel, &["SENTINEL", "FAILOVER", "mymaster"]) == "OK"
    });
    wait("the failover", || primary() != old);
    primary()
}

fn driver(running: Running, port: u16) -> Running {
    running
        .with("SESSION_DRIVER", "redis")
        .with("REDIS_HOST", "127.0.0.1")
        .with("REDIS_PORT", port)
        .with("REDIS_PREFIX", unique_name() + ":")
}

fn plain() -> Server {
    with_options(String::new())
}

fn nodes() -> Vec<Server> {
    let nodes = ["0 5460", "5461 10922", "10923 16383"].map(|slots| {
        let bus = free_port();
        let node = with_options(format!("--cluster-enabled yes --cluster-port {bus}"));
        order(node.port(), &format!("CLUSTER ADDSLOTSRANGE {slots}"));
        order(node.port(), &format!("CLUSTER SET-CONFIG-EPOCH {bus}"));
        (node, bus)
    });
    for (index, (node, bus)) in nodes.iter().enumerate() {
        for (earlier, _) in &nodes[..index] {
            order(
                earlier.port(),
                &format!("CLUSTER MEET 127.0.0.1 {} {bus}", node.port()),
            );
        }
    }
    let is_up = |node: &Server| cli(node.port(), &["CLUSTER", "INFO"]).contains("cluster_state:ok");
    wait("the cluster", || nodes.iter().all(|(node, _)| is_up(node)));
    nodes.map(|(node, _)| node).into()
}

fn watched_pair() -> Vec<Server> {
    let primary = plain();
    let port = primary.port();
    let replica = with_options(format!("--replicaof 127.0.0.1 {port}"));
    wait("the replica", || {
        cli(port, &["INFO", "replication"]).contains("state=online")
    });
    let launch = move |dir: &Path, own_port: u16| {
        let file = dir.join("sentinel.conf");
        if !file.exists() {
            // A quorum that one Sentinel cannot reach: a slow machine causes no failover.
            let settings = format!("sentinel monitor mymaster 127.0.0.1 {port} 2\n");
            fs::write(&file, settings).expect("a settings file");
        }
        let mut command = program("redis-server", "redis-server");
        command.current_dir(dir).arg(file);
        command.args(words(&format!(
            "--sentinel --bind 127.0.0.1 --port {own_port}"
        )));
        command
    };
    let sentinel = Server::start(launch, |port| ping(port) == "PONG");
    let replicas = || cli(sentinel.port(), &["SENTINEL", "REPLICAS", "mymaster"]);
    wait("the Sentinel to find the replica", || {
        !replicas().is_empty()
    });
    vec![primary, replica, sentinel]
}

fn with_options(options: String) -> Server {
    let launch = move |dir: &Path, port| {
        let mut command = launch(dir, port);
        command.args(words(&options));
        command
    };
    Server::start(launch, |port| ping(port) == "PONG")
}

fn launch(dir: &Path, port: u16) -> Command {
    let mut command = program("redis-server", "redis-server");
    command
        .current_dir(dir)
        .args(["--save", ""])
        .args(words(&format!(
            "--bind 127.0.0.1 --port {port} --appendonly yes --appendfsync always \
         --repl-diskless-sync-delay 0"
        )));
    command
}

fn certificates(dir: &Path) {
    let signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 \
                  -addext basicConstraints=CA:FALSE";
    for (name, options) in [("ca", ""), ("leaf", signed)] {
        output(
            program("openssl", "openssl")
                .current_dir(dir)
                .args(words(&format!(
                    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
             -keyout {name}.key -out {name}.pem {options}"
                ))),
        );
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_whitespace()
}

fn client(port: u16) -> Command {
    let mut command = program("redis-cli", "redis-server");
    command.args(["-h", "127.0.0.1", "-p", &port.to_string()]);
    command
}

fn ping(port: u16) -> String {
    let answer = client(port).arg("PING").output().expect("redis-cli runs");
    String::from_utf8_lossy(&answer.stdout).trim().to_owned()
}

fn order(port: u16, command: &str) {
    assert_eq!(output(client(port).args(words(command))), "OK", "{command}");
}

fn wait(what: &str, done: impl Fn() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "gave up waiting for {what}"
        );
        thread::sleep(Duration::from_millis(50));
    }
}
