//! Redis and Valkey: alone, behind TLS and ACLs, as a Cluster and under Sentinel.
//!
//! Every server writes each change to disk before it answers.

mod cluster;
mod sentinel;

use std::{
    path::Path,
    process::Command,
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

pub(crate) use self::{cluster::cluster, sentinel::sentinel};
pub use self::{
    cluster::{Migration, replace_first_node, reshard},
    sentinel::fail_over,
};
use crate::{
    Running, Server, certificates, free_port, output, program, running::Tenancy, tool, unique_name,
};

static SINGLE: LazyLock<Server> = LazyLock::new(plain);
static VERSION_8: LazyLock<Server> = LazyLock::new(new_version_8);
static VALKEY: LazyLock<Server> = LazyLock::new(new_valkey);

/// Runs a command with `redis-cli`, and returns what it printed.
pub fn cli(port: u16, command: &[&str]) -> String {
    output(client(port).args(command))
}

pub(crate) fn single(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SINGLE, plain);
    driver(running, port)
}

pub(crate) fn version_8(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &VERSION_8, new_version_8);
    driver(running, port)
}

pub(crate) fn valkey(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &VALKEY, new_valkey);
    driver(running, port)
}

/// A server of its own that speaks TLS on `TLS_PORT`, with one of the [`certificates`].
pub fn with_tls(certificate: &'static str) -> Running {
    let tls_port = free_port();
    let launch = move |dir: &Path, port| {
        certificates(dir);
        let mut command = launch(dir, port);
        command.args(words(&format!(
            "--tls-port {tls_port} --tls-auth-clients no \
             --tls-cert-file {certificate}.pem --tls-key-file {certificate}.key"
        )));
        command
    };
    let server = Server::start(launch, |port| ping(port) == "PONG");
    driver(Running::new(), server.port()).with("TLS_PORT", tls_port).owning(server)
}

/// A server of its own for the user `app`, who may run only the commands that the driver cannot do
/// without, on its own keys.
///
/// Its folder has the socket `redis.sock`. On `TLS_PORT` it speaks TLS and asks for a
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

fn new_version_8() -> Server {
    from_package("redis", "redis-server")
}

fn new_valkey() -> Server {
    from_package("valkey", "valkey-server")
}

fn from_package(package: &'static str, name: &'static str) -> Server {
    let launch = move |dir: &Path, port| serving(tool(package, name), dir, port);
    Server::start(launch, |port| ping(port) == "PONG")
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
    serving(program("redis-server", "redis-server"), dir, port)
}

fn serving(mut command: Command, dir: &Path, port: u16) -> Command {
    command.current_dir(dir).args(["--save", ""]).args(words(&format!(
        "--bind 127.0.0.1 --port {port} --appendonly yes --appendfsync always \
             --repl-diskless-sync-delay 0"
    )));
    command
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
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(50));
    }
}
