//! PostgreSQL.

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

use crate::{Running, Server, output, program, running::Tenancy, unique_name};

const USER: &str = "sessionary";
const PASSWORD: &str = "p@ss/w0rd#pg";

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

static SHARED: LazyLock<Server> = LazyLock::new(server);

pub(crate) fn start(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SHARED, server);
    let database = unique_name();
    output(client("createdb", port).arg(&database));
    running.with_database("pgsql", port, &database, USER, PASSWORD)
}

fn server() -> Server {
    Server::start(launch, |port| {
        let answer = client("pg_isready", port).output();
        answer.is_ok_and(|answer| answer.status.success())
    })
}

fn launch(dir: &Path, port: u16) -> Command {
    let owner = fs::metadata(dir).expect("the server's folder").uid();
    let unprivileged = |name| {
        let mut command = tool(name);
        if owner == 0 || owner == NOBODY {
            chown(dir, Some(NOBODY), Some(NOBODY)).expect("root can give a folder away");
            command.uid(NOBODY).gid(NOBODY);
        }
        command.current_dir(dir).args(["-D", "data"]);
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
