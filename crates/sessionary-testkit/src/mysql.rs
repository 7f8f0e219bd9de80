//! MariaDB, and Oracle's MySQL.

use std::{fs, os::unix::fs::MetadataExt, path::Path, process::Command, sync::LazyLock};

use crate::{Running, Server, certificates, output, program, running::Tenancy, tool, unique_name};

const USER: &str = "sessionary";
const PASSWORD: &str = "p@ss/w0rd#my";

static SHARED: LazyLock<Server> = LazyLock::new(server);
static ORACLE: LazyLock<Server> = LazyLock::new(oracle_server);

/// Oracle's own client for the database of `running`, with more `options`, about to run `sql`.
pub fn oracle_client(running: &Running, options: &[&str], sql: &str) -> Command {
    let port = running.var("DB_PORT").parse().expect("a port");
    let mut command = connecting(tool("mysql", "mysql"), port, sql);
    command.current_dir(running.dir()).args(options).arg(running.var("DB_DATABASE"));
    command
}

pub(crate) fn start(running: Running, tenancy: Tenancy) -> Running {
    with_database(running.on(tenancy, &SHARED, server), client)
}

pub(crate) fn oracle(running: Running, tenancy: Tenancy) -> Running {
    let client = |port, sql: &str| connecting(tool("mysql", "mysql"), port, sql);
    with_database(running.on(tenancy, &ORACLE, oracle_server), client)
}

fn with_database((running, port): (Running, u16), client: fn(u16, &str) -> Command) -> Running {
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
        let grant = format!(
            "GRANT ALL ON *.* TO {USER}@'%' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
        );
        fs::write(dir.join("init.sql"), grant).expect("a start-up script");
    }
    let mut command = tool("mariadbd");
    command
        .args([path("socket", "mysql.sock"), path("init-file", "init.sql")])
        .args(["--bind-address=127.0.0.1", &format!("--port={port}")])
        .args(["--skip-name-resolve", "--max-connections=400"]);
    command
}

fn oracle_server() -> Server {
    Server::start(launch_oracle, |port| {
        let answer = connecting(tool("mysql", "mysql"), port, "SELECT 1").output();
        answer.is_ok_and(|answer| answer.status.success())
    })
}

fn launch_oracle(dir: &Path, port: u16) -> Command {
    let path = |option: &str, name: &str| format!("--{option}={}", dir.join(name).display());
    let mysqld = || {
        let mut command = tool("mysql", "mysqld");
        command
            .args(["--no-defaults", &path("datadir", "data"), &path("tmpdir", "")])
            .args([path("ssl-cert", "leaf.pem"), path("ssl-key", "leaf.key")])
            .args(["--innodb-redo-log-capacity=16M", "--innodb-buffer-pool-size=32M"])
            .args(["--innodb-flush-log-at-trx-commit=2", "--innodb-flush-method=nosync"])
            .args(["--skip-log-bin", "--performance-schema=off", "--innodb-doublewrite=off"]);
        if fs::metadata(dir).is_ok_and(|dir| dir.uid() == 0) {
            command.arg("--user=root");
        }
        command
    };
    if !dir.join("data").exists() {
        certificates(dir);
        output(mysqld().arg("--initialize-insecure"));
        let grant = format!(
            "CREATE USER IF NOT EXISTS {USER} IDENTIFIED BY '{PASSWORD}';\n\
             GRANT ALL ON *.* TO {USER} WITH GRANT OPTION;\n"
        );
        fs::write(dir.join("init.sql"), grant).expect("a start-up script");
    }
    let mut command = mysqld();
    command
        .args([
            path("socket", "mysql.sock"),
            path("init-file", "init.sql"),
            path("ssl-ca", "ca.pem"),
        ])
        .args(["--bind-address=127.0.0.1", &format!("--port={port}"), "--loose-mysqlx=off"])
        .args(["--skip-name-resolve", "--max-connections=400"]);
    command
}

fn client(port: u16, sql: &str) -> Command {
    connecting(program("mariadb", "mariadb-server"), port, sql)
}

fn connecting(mut command: Command, port: u16, sql: &str) -> Command {
    command
        .args(["--no-defaults", "-h", "127.0.0.1", "-P", &port.to_string()])
        .args(["-u", USER, "-e", sql])
        .env("MYSQL_PWD", PASSWORD);
    command
}
