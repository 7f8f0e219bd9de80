//! Calls that ask for too much, made of a gateway that has little memory.

use std::{
    io::{self, Write},
    net::TcpStream,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use serde_json::{Value, json};
use sessionary_testkit::{Server, http::Client, is_listening, program};

use super::{Gateway, TOKEN, in_parallel, owned, spell, wait_for};

const MEMORY: usize = 700 << 20;

/// A gateway that dies if it needs more than [`MEMORY`], and a session with 100 KB under `a`.
fn capped(settings: &[(&str, &str)]) -> (Gateway, String) {
    let (mut gateway, browser) = (Gateway::start(settings), Client::new());
    // Each thread's stack counts, so their number must not depend on the machine.
    let variables = [gateway.variables.clone(), owned(&[("TOKIO_WORKER_THREADS", "4")])].concat();
    let launch = move |dir: &Path, port| {
        let mut command = program("prlimit", "util-linux");
        command.env_clear().envs(variables.clone()).current_dir(dir);
        command.args([&format!("--data={MEMORY}"), env!("CARGO_BIN_EXE_sessionary")]);
        command.args(["serve", "--listen", &format!("127.0.0.1:{port}")]);
        command
    };
    gateway.server = Server::start(launch, is_listening);
    gateway.run(&browser, json!([["put", "a", "x".repeat(100_000)]]));
    (gateway, browser.cookie_header("127.0.0.1"))
}

fn times(count: usize, op: Value) -> Vec<Value> {
    vec![op; count]
}

/// `count` lists, each nested a hundred deep. They take about 200 times their text in memory.
fn nests(count: usize) -> String {
    let nest = format!("{}0{}", "[".repeat(100), "]".repeat(100));
    format!(r#"{{"ops": [{{"op": "get", "args": ["a", [{}]]}}]}}"#, vec![nest; count].join(","))
}

#[test]
fn a_call_past_any_bound_is_refused_by_name_and_stores_nothing() {
    let (gateway, cookie) = capped(&[("SESSIONARY_API_TIMEOUT", "100")]);
    let deep_key = |number| json!(["put", format!("{number}{}", ".a".repeat(500)), 1]);
    let cases = [
        (times(20_000, json!(["get", "a"])), "SESSIONARY_API_MAX_RESULTS"),
        (times(20_000, json!(["all"])), "SESSIONARY_API_MAX_RESULTS"),
        (times(1, json!(["put", "b", vec![0; 1_000_000]])), "values and levels"),
        ((0..3_000).map(deep_key).collect(), "values and levels"),
        (times(1, json!(["forget", vec!["a"; 10_001]])), "10000 keys"),
        (times(1, json!(["put", "b", "x".repeat(5 << 20)])), "SESSIONARY_API_MAX_BODY"),
        (times(1, json!(["put", "b", "x".repeat(3 << 20)])), "SESSIONARY_MAX_PAYLOAD"),
    ];
    for (ops, bound) in cases {
        for first in [json!(["put", "c", 1]), json!(["login", 7])] {
            let ops = spell(&[vec![first], ops.clone()].concat().into());
            let response = gateway.post(&json!({ "cookie": cookie, "ops": ops }));
            assert!(response.status == 413 && response.body.contains(bound), "{response:?}");
        }
    }
    let headers: Value = (0..50_000).map(|number| (format!("h{number}"), "")).collect();
    let response = gateway.post(&json!({ "method": "GET", "url": "/", "headers": headers }));
    assert!(response.status == 413 && response.body.contains("1000 headers"), "{response:?}");
    let head = gateway.request("GET", "/auth/optional").header("a", &"x".repeat(1 << 20));
    assert!(head.try_send().ok().is_none_or(|response| response.status == 431));

    let found = json!({ "cookie": cookie, "ops": spell(&json!([["has", "c"], ["has", "a"]])) });
    assert_eq!(gateway.post(&found).json()["results"], json!([false, true]));
    assert_eq!(gateway.redis(&["dbsize"]), "1");
}

#[test]
fn the_php_routes_and_the_lists_have_the_same_bound() {
    let (gateway, _) = capped(&[
        ("SESSIONARY_API_MAX_RESULTS", "300"),
        ("SESSIONARY_SITES", "https://account.example"),
    ]);
    let php = |route: &str, body: Value| {
        gateway.request("POST", &format!("/v1/php/{route}")).json(&body).send()
    };
    let request = json!({ "method": "POST", "url": "/", "headers": {} });
    let begun = php("begin", json!({ "request": request })).body;
    let note = begun.split_once("\"note\";").unwrap().1.split('"').nth(1).unwrap();
    let ops = spell(&times(10, json!(["token"])).into());
    let mut refusals = vec![php("save", json!({ "request": request, "note": note, "ops": ops }))];

    for number in 0..5 {
        gateway.run(&Client::new(), json!([["login", 7]]));
        let site = json!({ "origin": format!("https://{}{number}.example", "a".repeat(60)) });
        assert_eq!(gateway.request("POST", "/v1/sites").json(&site).send().status, 200);
    }
    refusals
        .extend(["/v1/users/7/devices", "/v1/sites"].map(|it| gateway.request("GET", it).send()));
    for response in refusals {
        assert!(response.status == 413 && response.body.contains("MAX_RESULTS"), "{response:?}");
    }
}

#[test]
fn large_calls_at_once_are_turned_away_while_small_ones_go_on() {
    let (gateway, cookie) =
        capped(&[("SESSIONARY_API_TIMEOUT", "100"), ("SESSIONARY_STORE_TIMEOUT", "100")]);
    // Each is within the bounds and holds 80 MB or so while it waits for the store.
    let large = nests(2_200).replacen('{', &format!(r#"{{"cookie": "{cookie}", "#), 1);
    let post = || gateway.request("POST", "/v1/session").body(large.as_str()).send();
    let (count, busy) = (12, AtomicUsize::new(0));
    gateway.store.freeze();
    in_parallel(count + 1, |number| {
        if number < count {
            let response = post();
            let is_busy = response.json()["error"] == "busy";
            busy.fetch_add(is_busy.into(), Relaxed);
            return assert!(is_busy || response.status == 200, "{response:?}");
        }
        wait_for("refusals", || busy.load(Relaxed) >= count - 2);
        assert_eq!(gateway.post(&json!({ "ops": [{ "op": "all" }] })).status, 200);
        gateway.store.thaw();
    });
    assert_eq!(post().status, 200);
}

#[test]
fn a_client_that_stops_reading_is_hung_up_on() {
    let (gateway, cookie) = capped(&[("SESSIONARY_API_TIMEOUT", "3")]);
    // Small answers, so that none needs long to make, and more of them than the sockets can hold.
    let body = json!({ "cookie": cookie, "ops": [{ "op": "get", "args": ["a"] }] }).to_string();
    let head = format!("Authorization: Bearer {TOKEN}\r\nContent-Length: {}", body.len());
    let call = format!("POST /v1/session HTTP/1.1\r\nHost: a\r\n{head}\r\n\r\n{body}");
    let mut stream = TcpStream::connect(("127.0.0.1", gateway.server.port())).unwrap();
    stream.write_all(call.repeat(200).as_bytes()).unwrap();
    stream.set_nonblocking(true).unwrap();
    // Blank lines between requests mean nothing.
    let is_closed = |error: io::Error| error.kind() != io::ErrorKind::WouldBlock;
    wait_for("the hang-up", || (&stream).write(b"\r\n").is_err_and(is_closed));
    assert!(gateway.calls("/v1/session") < 200);
}
