//! PostgreSQL: alone, with TLS, and behind PgBouncer.

use std::{
    fs,
    os::unix::{
        fs::{MetadataExt, chown},
        process::CommandExt,
    },
    path::Path,
    process::Command,
    sync::LazyLock,
};

use crate::{
    Running, Server, certificates, is_listening, output, program, running::Tenancy, unique_name,
};

const USER: &str = "sessionary";
const PASSWORD: &str = "p@ss/w0rd#pg";

/// PostgreSQL and PgBouncer refuse to run as root.
const NOBODY: u32 = 65534;

static SHARED: LazyLock<Server> = LazyLock::new(server);
static POOLER: LazyLock<Server> = LazyLock::new(|| pooler(SHARED.port()));

/// A server of its own that offers TLS with one of the [`certificates`], such as `leaf`.
pub fn secured(certificate: &'static str) -> Running {
    let server = ready(move |dir, port| {
        let mut command = launch(dir, port);
        certificates(dir);
        let (owner, key) =
            (fs::metadata(dir).expect("its folder").uid(), format!("{certificate}.key"));
        chown(dir.join(&key), Some(owner), None).expect("the key can be the server's");
        fs::write(dir.join("hba"), "host all all all scram-sha-256").expect("a file of rules");
        command.args(["--ssl=on", "--ssl_ca_file=../ca.pem", "--hba_file=hba"]);
        command.arg(format!("--ssl_cert_file=../{certificate}.pem"));
        command.arg(format!("--ssl_key_file=../{key}"));
        command
    });
    let port = server.port();
    with_database(Running::new().owning(server), port, port)
}

/// PostgreSQL's own client, about to run `sql` at `url` from the folder of `running`.
pub fn psql(running: &Running, url: &str, sql: &str) -> Command {
    let mut command = tool("psql");
    command.current_dir(running.dir()).env_clear().env("HOME", running.dir());
    command.args(["--no-psqlrc", "--no-password", "--command", sql, url]);
    command
}

pub(crate) fn start(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SHARED, server);
    with_database(running, port, port)
}

pub(crate) fn pooled(running: Running, tenancy: Tenancy) -> Running {
    let (running, behind) = running.on(tenancy, &SHARED, server);
    if tenancy == Tenancy::Shared {
        return with_database(running, behind, POOLER.port());
    }
    let pooler = pooler(behind);
    with_database(running, behind, pooler.port()).owning(pooler)
}

/// Makes a database on the server at `port`, which the app reaches by way of `door`.
fn with_database(running: Running, port: u16, door: u16) -> Running {
    let database = unique_name();
    output(client("createdb", port).arg(&database));
    running.with_database("pgsql", door, &database, USER, PASSWORD)
}

fn server() -> Server {
    ready(launch)
}

fn ready(launch: impl Fn(&Path, u16) -> Command + Send + Sync + 'static) -> Server {
    Server::start(launch, |port| {
        let answer = client("pg_isready", port).output();
        answer.is_ok_and(|answer| answer.status.success())
    })
}

/// Its few connections to the server at `behind` go round all its clients.
fn pooler(behind: u16) -> Server {
    let launch = move |dir: &Path, port| {
        let settings = format!(
            "[databases]\n* = host=127.0.0.1 port={behind}\n[pgbouncer]\n\
             listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = plain\nauth_file = users\nmax_client_conn = 400\n\
             pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n\
             server_idle_timeout = 5\nserver_login_retry = 1\n"
        );
        fs::write(dir.join("pgbouncer.ini"), settings).expect("a file of settings");
        fs::write(dir.join("users"), format!("{USER:?} {PASSWORD:?}\n")).expect("a file of users");
        let mut command = unprivileged(program("pgbouncer", "pgbouncer"), dir);
        command.arg("pgbouncer.ini");
        command
    };
    Server::start(launch, is_listening)
}

fn unprivileged(mut command: Command, dir: &Path) -> Command {
    let owner = fs::metadata(dir).expect("the server's folder").uid();
    if owner == 0 || owner == NOBODY {
        chown(dir, Some(NOBODY), Some(NOBODY)).expect("root can give a folder away");
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir(dir);
    command
}

fn launch(dir: &Path, port: u16) -> Command {
    let unprivileged = |name| {
        let mut command = unprivileged(tool(name), dir);
        command.args(["-D", "data"]);
        command
    };
    if !dir.join("data").exists() {
        fs::write(dir.join("password"), PASSWORD).expect("a password file");
        output(
            unprivileged("initdb")
                .args(["--username", USER, "--pwfile=password", "--auth=password"])
                .args(["--no-sync", "--encoding=UTF8", "--locale=C"]),
        );
    }
    let mut command = unprivileged("postgres");
    // With no fsync (-F), commits still survive the death of the process.
    command
        .args(["-h", "127.0.0.1", "-p", &port.to_string(), "-F", "-N", "400", "-k"])
        .arg(dir)
        .args(["--shared_buffers=32MB", "--dynamic_shared_memory_type=mmap"]);
    command
}

fn client(name: &str, port: u16) -> Command {
    let mut command = tool(name);
    command
        .args(["-h", "127.0.0.1", "-p", &port.to_string(), "-U", USER])
        .env("PGPASSWORD", PASSWORD);
    command
}

/// Debian keeps the server's programs off the `PATH`.
fn tool(name: &str) -> Command {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let folders = versions.map(|version| version.path().join("bin"));
    match folders.filter(|bin| bin.join("postgres").is_file()).max() {
        Some(bin) => Command::new(bin.join(name)),
        None => program(name, "postgresql"),
    }
}
