//! The units in `deploy/systemd`.

use std::{fs, process::Command};

use sessionary_testkit::{output, program};

use super::{
    process::{Folder, Served, TOKEN},
    shipped,
};
use crate::support::run_with;

fn unit(name: &str) -> String {
    let text = fs::read_to_string(shipped(&format!("deploy/systemd/{name}"))).unwrap();
    text.replace("/usr/local/bin/sessionary", env!("CARGO_BIN_EXE_sessionary"))
}

#[test]
fn systemd_accepts_the_service_file() {
    let folder = Folder::new();
    let analyze = |args: &[&str], name| {
        output(program("systemd-analyze", "systemd").args(args).arg(folder.file(name)))
    };
    for name in ["sessionary.service", "sessionary.socket"] {
        folder.write(name, unit(name));
        analyze(&["verify", "--recursive-errors=no"], name);
    }
    // An exposure of at most 1.5 out of 10.
    analyze(&["security", "--offline=true", "--threshold=15"], "sessionary.service");
}

/// The tests have no service manager, so a shell runs the unit's lines.
#[test]
fn the_services_commands_start_it_and_reload_an_edited_file() {
    let folder = Folder::new();
    fs::create_dir(folder.file("sessionary")).unwrap();
    let text = unit("sessionary.service")
        .replace("%S", folder.path().to_str().unwrap())
        .replace("/etc/sessionary/env", folder.file(".env").to_str().unwrap());
    let commands = |key: &'static str| {
        text.lines().filter_map(move |line| line.strip_prefix(key)).map(|line| {
            let mut shell = Command::new("/bin/sh");
            shell.env_clear().args(["-c", &format!("exec {line} \"$@\""), "sh"]);
            shell
        })
    };
    // As on the first start, and on a later one.
    for mut command in commands("ExecStartPre=").chain(commands("ExecStartPre=")) {
        run_with(&mut command, "").succeeds();
    }
    let gateway = Served::by(commands("ExecStart=").next().unwrap());
    let reload = || {
        let id = gateway.process.id().to_string();
        commands("ExecReload=").all(|mut it| run_with(it.env("MAINPID", &id), "").code == Some(0))
    };

    folder.set("SESSIONARY_API_TOKEN=another\nSESSION_LIFETIME=long");
    assert!(!reload() && gateway.accepts(TOKEN));
    folder.set("SESSIONARY_API_TOKEN=another");
    assert!(reload());
    gateway.process.wait_for_log("reloaded", 1);
    assert!(gateway.accepts("another") && !gateway.accepts(TOKEN));
}
