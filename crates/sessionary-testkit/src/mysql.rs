//! MariaDB.

use std::{fs, os::unix::fs::MetadataExt, path::Path, process::Command, sync::LazyLock};

use crate::{Running, Server, output, program, running::Tenancy, unique_name};

const USER: &str = "sessionary";
const PASSWORD: &str = "p@ss/w0rd#my";

static SHARED: LazyLock<Server> = LazyLock::new(server);

pub(crate) fn start(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SHARED, server);
    let database = unique_name();
    // Laravel's default collation, which ignores case.
    let create = format!("CREATE DATABASE {database} COLLATE utf8mb4_unicode_ci");
    output(&mut client(port, &create));
    running.with_database("mysql", port, &database, USER, PASSWORD)
}

fn server() -> Server {
    Server::start(launch, |port| {
        let answer = client(port, "SELECT 1").output();
        answer.is_ok_and(|answer| answer.status.success())
    })
}

fn launch(dir: &Path, port: u16) -> Command {
    let path = |option: &str, name: &str| format!("--{option}={}", dir.join(name).display());
    let tool = |name| {
        let mut command = program(name, "mariadb-server");
        command
            .args(["--no-defaults", &path("datadir", "data"), &path("tmpdir", "")])
            .args(["--innodb-log-file-size=16M", "--innodb-buffer-pool-size=32M"])
            // Commits reach the operating system, so they survive the death of the process.
            .args(["--innodb-flush-log-at-trx-commit=2", "--debug-no-sync"]);
        if fs::metadata(dir).is_ok_and(|dir| dir.uid() == 0) {
            command.arg("--user=root");
        }
        command
    };
    if !dir.join("data").exists() {
        output(tool("mariadb-install-db").args(["--skip-test-db", "--skip-name-resolve"]));
        let grant = format!("GRANT ALL ON *.* TO {USER}@'%' IDENTIFIED BY '{PASSWORD}';\n");
        fs::write(dir.join("init.sql"), grant).expect("a start-up script");
    }
    let mut command = tool("mariadbd");
    command
        .args([path("socket", "mysql.sock"), path("init-file", "init.sql")])
        .args(["--bind-address=127.0.0.1", &format!("--port={port}")])
        .args(["--skip-name-resolve", "--max-connections=400"]);
    command
}

fn client(port: u16, sql: &str) -> Command {
    let mut command = program("mariadb", "mariadb-server");
    command
        .args(["--no-defaults", "-h", "127.0.0.1", "-P", &port.to_string()])
        .args(["-u", USER, "-e", sql])
        .env("MYSQL_PWD", PASSWORD);
    command
}
