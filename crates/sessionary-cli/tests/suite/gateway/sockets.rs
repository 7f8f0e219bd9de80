//! Listening on Unix sockets, on several addresses, and on what systemd passes.

use std::{
    fs,
    os::unix::{
        fs::{MetadataExt, PermissionsExt, symlink},
        process::CommandExt,
    },
    path::Path,
    process::Command,
};

use sessionary_testkit::{free_port, http::Client, output, program};

use super::process::{Folder, Process, TOKEN};
use crate::support::run_with;

const SOCKET: [&str; 2] = ["--listen", "unix:gateway.sock"];

/// A request through `socket`, which prints the body and then the status.
fn curl(socket: &Path, path: &str) -> Command {
    let mut curl = program("curl", "curl");
    curl.args(["-q", "-s", "-w", "%{http_code}", "--noproxy", "*", "--unix-socket"]).arg(socket);
    curl.arg(format!("http://localhost{path}"));
    curl
}

fn is_served(socket: &Path) -> bool {
    curl(socket, "/healthz").output().unwrap().stdout == b"ok\n200"
}

#[test]
fn a_socket_and_a_port_serve_the_same_sessions() {
    let (folder, address) = (Folder::new(), format!("127.0.0.1:{}", free_port()));
    let mut gateway = folder.serve(&[SOCKET[0], SOCKET[1], "--listen", &address]);
    let (socket, bearer) = (folder.file("gateway.sock"), format!("Bearer {TOKEN}"));

    let mut login = curl(&socket, "/v1/session");
    login.args(["--json", r#"{"ops":[{"op":"login","args":[7]}]}"#]);
    assert!(output(&mut login).ends_with("401"));
    assert!(output(login.args(["-H", &format!("Authorization: {bearer}")])).ends_with("200"));
    let devices = Client::new().get(&format!("http://{address}/v1/users/7/devices"));
    assert!(devices.header("Authorization", &bearer).send().body.contains("first_seen"));

    assert!(gateway.stop("TERM").success());
    assert!(!socket.exists());
}

#[test]
fn a_proxy_on_the_socket_is_trusted_as_one_on_loopback_is() {
    let folder = Folder::new();
    let _gateway = folder.serve(&SOCKET);
    let mut check = curl(&folder.file("gateway.sock"), "/auth/optional");
    for header in ["Method: GET", "Proto: https", "Host: shop.example", "Uri: /", "For: 192.0.2.1"]
    {
        check.args(["-H", &format!("X-Forwarded-{header}")]);
    }
    let answer = output(&mut check);
    assert!(answer.ends_with("200") || answer.ends_with("204"), "{answer}");
}

#[test]
fn the_socket_of_a_killed_gateway_is_replaced_and_a_live_one_is_not() {
    let folder = Folder::new();
    let socket = folder.file("gateway.sock");
    folder.serve(&SOCKET).stop("KILL");
    assert!(socket.exists());

    let _gateway = folder.serve(&["--listen", &format!("unix://{}", socket.display())]);
    let second = run_with(folder.command(&["serve"]).args(SOCKET), "");
    second.fails().remarks("unix:gateway.sock: another process is listening there");
    assert!(is_served(&socket));
}

#[test]
fn a_gateway_that_stops_leaves_its_successors_socket() {
    let folder = Folder::new();
    let (mut old, socket) = (folder.serve(&SOCKET), folder.file("gateway.sock"));
    let _new = folder.serve(&["--listen", "unix:next.sock"]);
    fs::rename(folder.file("next.sock"), &socket).unwrap();
    assert!(old.stop("TERM").success());
    assert!(is_served(&socket));
}

#[test]
fn what_cannot_be_a_socket_is_named_and_left_alone() {
    let folder = Folder::new();
    folder.write("notes", "kept");
    symlink("notes", folder.file("link")).unwrap();
    let long = format!("unix:{}", "a".repeat(200));
    for (arguments, cause) in [
        (&["--listen", "unix:notes"][..], "not a socket"),
        (&["--listen", "unix:link"], "not a socket"),
        (&["--listen", "unix:nowhere/a.sock"], "its folder does not exist"),
        (&["--listen", &long], "shorter"),
        (&["--listen", "unix:"], "unix:PATH"),
        (&["--listen", "a.sock"], "unix:PATH"),
        (&["--listen", "unix:a.sock", "--socket-mode", "rw"], "octal"),
        (&["--listen", "unix:a.sock", "--socket-group", "no such"], "no group \"no such\""),
        (&["--listen", "127.0.0.1:0", "--socket-mode", "666"], "need --listen unix:PATH"),
    ] {
        let ran = run_with(folder.command(&["serve"]).args(arguments), "").remarks(cause);
        assert_ne!(ran.code, Some(0));
    }
    assert_eq!(fs::read_to_string(folder.file("link")).unwrap(), "kept");

    folder.set("SESSION_LIFETIME=long");
    run_with(&mut folder.command(&["serve", "--listen", "unix:a.sock"]), "").fails();
    assert!(!folder.file("a.sock").exists());
}

/// It plays another user, and so needs root.
#[test]
fn the_mode_and_the_group_decide_who_may_connect() {
    const WWW_DATA: u32 = 33;
    let folder = Folder::new();
    fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o755)).unwrap();
    let socket = folder.file("gateway.sock");
    for (options, mode, is_let_in) in [
        (&[][..], 0o660, false),
        (&["--socket-group", "www-data"], 0o660, true),
        (&["--socket-group", "33", "--socket-mode", "0600"], 0o600, false),
        (&["--socket-mode", "666"], 0o666, true),
    ] {
        let _gateway = folder.serve(&[&SOCKET, options].concat());
        assert_eq!(fs::metadata(&socket).unwrap().mode() & 0o777, mode);
        let ran = curl(&socket, "/healthz").uid(WWW_DATA).gid(WWW_DATA).output().unwrap();
        assert_eq!(ran.status.success(), is_let_in, "{options:?}");
    }
}

#[test]
fn it_serves_the_sockets_that_systemd_passes_and_leaves_them() {
    let (folder, address) = (Folder::new(), format!("127.0.0.1:{}", free_port()));
    let socket = folder.file("gateway.sock");
    let mut systemd = program("systemd-socket-activate", "systemd");
    systemd.current_dir(folder.path()).args(["-l", &address, "-l"]).arg(&socket);
    let mut gateway = Process::spawn(systemd.args([env!("CARGO_BIN_EXE_sessionary"), "serve"]));
    gateway.wait_for_log("Listening on", 2);

    // The first connection starts it, and waits for it.
    assert!(is_served(&socket), "{}", gateway.log());
    assert_eq!(Client::new().get(&format!("http://{address}/readyz")).send().status, 200);
    assert!(!gateway.log().contains("127.0.0.1:7180"));
    assert!(gateway.stop("TERM").success());
    assert!(socket.exists());
}
