//! SIGHUP.

use std::{
    io::{Read, Write},
    net::TcpStream,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
};

use serde_json::json;
use sessionary_testkit::{Backend, free_port, http::Client, is_listening};

use super::{
    process::{Folder, Process, Served, TOKEN, assert_has},
    wait_for,
};
use crate::support::run_with;

const RELOADS: &str = "sessionary_gateway_reloads_total";

#[test]
fn reloads_under_load_drop_no_request_and_no_write() {
    for backend in [Backend::Memory, Backend::File, Backend::Sqlite, Backend::Redis] {
        let (store, folder) = (backend.start(), Folder::new());
        let lines: String =
            store.env().iter().map(|(name, it)| format!("{name}='{it}'\n")).collect();
        folder.set(&lines);
        let (gateway, browser) = (folder.start(), Client::new());
        gateway.run(&browser, json!([["login", 7]]));

        let (sent, is_over) = (AtomicU64::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    while !is_over.load(Relaxed) && sent.load(Relaxed) < 5000 {
                        assert_eq!(gateway.run(&browser, json!([["increment", "n"]]))["user"], 7);
                        sent.fetch_add(1, Relaxed);
                    }
                });
            }
            for minutes in 200..205 {
                let enough = (sent.load(Relaxed) + 6).min(5000);
                wait_for("more requests", || sent.load(Relaxed) >= enough);
                folder.set(&format!("{lines}SESSION_LIFETIME={minutes}"));
                assert_has(&gateway.reload(), &[&format!("{minutes} minutes")]);
            }
            is_over.store(true, Relaxed);
        });
        let stored = gateway.run(&browser, json!([["get", "n"]]))["results"][0].take();
        assert_eq!(stored, sent.into_inner(), "{backend:?}");
    }
}

#[test]
fn a_request_in_flight_keeps_the_old_settings_and_the_next_on_its_connection_gets_the_new() {
    let folder = Folder::new();
    let gateway = folder.start();
    let mut stream = TcpStream::connect(("127.0.0.1", gateway.port)).unwrap();
    let head =
        format!("POST /v1/session HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: 2");
    write!(stream, "{head}\r\nExpect: 100-continue\r\n\r\n").unwrap();
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    folder.set("SESSIONARY_API_TOKEN=another");
    gateway.reload();
    write!(stream, "{{}}{head}\r\nConnection: close\r\n\r\n{{}}").unwrap();
    let mut answers = String::new();
    stream.read_to_string(&mut answers).unwrap();
    assert!(answers.starts_with("HTTP/1.1 200") && answers.contains("HTTP/1.1 401"), "{answers}");
}

#[test]
fn settings_that_cannot_work_leave_the_old_ones_running() {
    let folder = Folder::new();
    let (gateway, browser) = (folder.start(), Client::new());
    gateway.run(&browser, json!([["login", 7]]));
    let down =
        format!("SESSION_DRIVER=redis\nREDIS_PORT={}\nSESSIONARY_STORE_TIMEOUT=0.2", free_port());
    for (lines, cause) in [
        ("SESSION_LIFETIME=long", "SESSION_LIFETIME"),
        ("APP_KEY=", "APP_KEY"),
        ("APP_NAME=two words", ".env"),
        ("SESSIONARY_LOG_FORMAT=xml", "SESSIONARY_LOG_FORMAT"),
        (&down, "REDIS_"),
    ] {
        folder.set(&format!("SESSIONARY_API_TOKEN=another\n{lines}"));
        assert_has(&gateway.reload(), &["the settings stay as they were", cause]);
        assert_eq!(gateway.run(&browser, json!([]))["user"], 7);
    }
    folder.set("");
    gateway.reload();
    assert_eq!(gateway.run(&browser, json!([]))["user"], 7);
    let count = |outcome| gateway.counter(&format!("{RELOADS}{{outcome=\"{outcome}\"}}"));
    wait_for("the count", || (count("failed"), count("ok")) == (5, 1));
}

#[test]
fn a_reload_says_what_it_cannot_change_and_what_signs_people_out() {
    let folder = Folder::new();
    let mut serve = folder.command(&["serve"]);
    serve.env("SESSION_LIFETIME", "30");
    let gateway = Served::by(serve);
    assert!(!gateway.reload().contains("WARN"));
    for (lines, warning) in [
        ("SESSIONARY_LOG_FORMAT=json", "SESSIONARY_LOG_FORMAT needs a restart"),
        ("SESSIONARY_MEMORY_LIMIT=5000000", "SESSIONARY_MEMORY_LIMIT needs a restart"),
        ("SESSION_LIFETIME=60", r#"only a restart changes it names="SESSION_LIFETIME""#),
        ("APP_KEY=0123456789abcdef0123456789abcdef", "not in APP_PREVIOUS_KEYS"),
        ("SESSION_COOKIE=another", "SESSION_COOKIE has changed"),
        ("SESSION_DRIVER=file", "the store has changed"),
    ] {
        folder.set(lines);
        assert_has(&gateway.reload(), &[warning]);
    }
}

#[test]
fn a_reload_changes_what_is_logged() {
    let folder = Folder::new();
    let gateway = folder.start();
    assert!(gateway.accepts(TOKEN) && !gateway.process.log().contains("answered"));
    folder.set("SESSIONARY_LOG=debug");
    gateway.reload();
    assert!(gateway.accepts(TOKEN) && gateway.process.log().contains("answered"));
}

#[test]
fn a_gateway_that_has_served_the_hub_keeps_its_heartbeat_up() {
    let folder = Folder::new();
    let settings = |files| {
        let sites = "SESSIONARY_SITES=http://hub.localhost,http://shop.localhost";
        folder.set(&format!("{sites}\nSESSION_DRIVER=file\nSESSION_FILES={files}"));
    };
    let is_up = || run_with(&mut folder.command(&["doctor", "--no-requests"]), "").code == Some(0);
    settings("first");
    let gateway = folder.start();
    gateway.reload();
    assert!(!is_up());
    gateway.call(&json!({ "method": "GET", "headers": {}, "url": "http://hub.localhost/" }));
    wait_for("a heartbeat", is_up);

    // A new store shows at once what the same one would in 30 seconds.
    settings("second");
    gateway.reload();
    assert!(is_up());
}

#[test]
fn a_login_works_after_the_logs_reader_has_gone() {
    let (folder, port) = (Folder::new(), free_port());
    let mut serve = folder.command(&["serve", "--listen", &format!("127.0.0.1:{port}")]);
    let gateway = Served { process: Process::unheard(&mut serve), port };
    wait_for("the gateway", || is_listening(port));
    assert_eq!(gateway.run(&Client::new(), json!([["login", 7]]))["user"], 7);
}

#[test]
fn the_demo_says_that_it_does_not_reload_and_goes_on() {
    let folder = Folder::new();
    let mut demo = Process::spawn(&mut folder.command(&["demo", "--port", "0"]));
    demo.wait_for_log("Ctrl-C", 1);
    demo.signal("HUP");
    demo.wait_for_log("does not reload", 1);
    assert!(demo.stop("TERM").success());
}
