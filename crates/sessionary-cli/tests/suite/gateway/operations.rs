//! Running the gateway: its token, health, metrics and timeouts.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Stdio,
};

use serde_json::json;
use sessionary_testkit::{Laravel, free_port, http::Client, is_listening, output, program};

use super::{COOKIE, Gateway, TOKEN, wait_for};
use crate::support::sessionary;

#[test]
fn the_api_needs_the_token_and_is_off_without_one() {
    for (setting, refusal) in [(TOKEN, 401), ("", 403)] {
        let gateway = Gateway::start(&[("SESSIONARY_API_TOKEN", setting)]);
        let url = |path| format!("{}{path}", gateway.url());
        for offered in ["", "Bearer ", "Bearer wrong", TOKEN, &format!("Bearer {TOKEN}x")] {
            let request = Client::new().post(&url("/v1/session")).json(&json!({}));
            assert_eq!(request.header("Authorization", offered).send().status, refusal);
        }
        assert_eq!(Client::new().get(&url("/healthz")).send().status, 200);
    }
}

#[test]
fn an_outage_of_the_store_is_503_and_logs_nobody_out() {
    let (mut gateway, browser) =
        (Gateway::start(&[("SESSIONARY_STORE_TIMEOUT", "3")]), Client::new());
    gateway.run(&browser, json!([["login", 7]]));
    gateway.store.kill();
    let response = gateway.post(&json!({ "cookie": browser.cookie_header("127.0.0.1") }));
    assert_eq!(response.status, 503);
    assert_eq!(response.json().get("set_cookie"), None);
    let status = |gateway: &Gateway, path| gateway.request("GET", path).send().status;
    assert_eq!((status(&gateway, "/healthz"), status(&gateway, "/readyz")), (200, 503));

    gateway.store.restart();
    wait_for("the store", || status(&gateway, "/readyz") == 200);
    assert_eq!(gateway.run(&browser, json!([]))["user"], 7);
}

#[test]
fn logs_and_metrics_name_routes_and_hold_no_secrets() {
    let settings = [("SESSIONARY_LOG", "debug"), ("SESSIONARY_LOG_FORMAT", "json")];
    let (gateway, browser) = (Gateway::start(&settings), Client::new());
    let answer = gateway.run(&browser, json!([["put", "a", "a-value"], ["getId"]]));
    gateway.post(&json!({ "cookie": format!("{COOKIE}=damaged") }));
    gateway.request("GET", "/v1/users/somebody/devices").send();
    gateway.request("GET", "/somewhere").send();

    assert_eq!(gateway.calls("/v1/session"), 2);
    assert_eq!(gateway.calls("/v1/users/{user}/devices"), 1);
    assert_eq!(gateway.calls("other"), 1);
    let (metrics, log) = (gateway.request("GET", "/metrics").send().body, gateway.server.log());
    assert!(metrics.contains(r#"sessionary_refusals_total{reason="malformed"} 1"#));
    assert!(log.contains(r#""route":"/v1/session","status":200"#), "{log}");
    let id = answer["results"][1].as_str().unwrap();
    for secret in [id, TOKEN, "a-value", "somebody", "somewhere"] {
        assert!(!metrics.contains(secret) && !log.contains(secret), "{secret}");
    }
}

/// Sends a call with half of its body.
fn begin_call(port: u16, more_headers: &str) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let head = format!("Authorization: Bearer {TOKEN}\r\n{more_headers}Content-Length: 2");
    write!(stream, "POST /v1/session HTTP/1.1\r\nHost: a\r\n{head}\r\n\r\n{{").unwrap();
    stream
}

fn rest_of(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

#[test]
fn a_client_that_stalls_is_cut_off() {
    let gateway = Gateway::start(&[("SESSIONARY_API_TIMEOUT", "2")]);
    let silent = TcpStream::connect(("127.0.0.1", gateway.server.port())).unwrap();
    assert!(rest_of(begin_call(gateway.server.port(), "")).contains("SESSIONARY_API_TIMEOUT"));
    assert_eq!(rest_of(silent), "");
}

#[test]
fn sigterm_lets_a_request_in_flight_finish() {
    let (dir, port) = (tempfile::tempdir().unwrap(), free_port());
    let mut process = sessionary(dir.path())
        .envs([("APP_KEY", Laravel::KEY), ("SESSIONARY_API_TOKEN", TOKEN)])
        .envs([("SESSION_DRIVER", "sessionary"), ("SESSIONARY_DRIVER", "memory")])
        .args(["serve", "--listen", &format!("127.0.0.1:{port}")])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_for("the gateway", || is_listening(port));
    let mut stream = begin_call(port, "Expect: 100-continue\r\n");
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    output(program("kill", "procps").arg(process.id().to_string()));
    wait_for("the port to close", || !is_listening(port));
    stream.write_all(b"}").unwrap();
    assert!(rest_of(stream).starts_with("HTTP/1.1 200"));
    assert!(process.wait().unwrap().success());
}

#[test]
fn a_bad_setting_is_named_at_start_up() {
    let dir = tempfile::tempdir().unwrap();
    for (name, value, named) in [
        ("SESSIONARY_API_TOKEN", "two words", "SESSIONARY_API_TOKEN"),
        ("SESSIONARY_API_TIMEOUT", "0", "SESSIONARY_API_TIMEOUT"),
        ("SESSIONARY_API_MAX_BODY", "4M", "SESSIONARY_API_MAX_BODY"),
        ("SESSION_DRIVER", "sessionary", "SESSIONARY_DRIVER"),
    ] {
        let mut command = sessionary(dir.path());
        let ended = command.env(name, value).args(["serve", "--listen", "127.0.0.1:0"]);
        let ended = ended.output().unwrap();
        let error = String::from_utf8_lossy(&ended.stderr);
        assert!(!ended.status.success() && error.contains(named), "{error}");
    }
}

#[test]
fn a_host_that_has_lost_its_port_is_named_once() {
    let gateway = Gateway::start(&[("SESSIONARY_SITES", "http://shop.localhost:8002")]);
    let warnings = |url: &str| {
        gateway.post(&json!({ "url": url }));
        gateway.server.log().matches("shop.localhost has no port").count()
    };
    let urls = ["shop.localhost:8002", "other.localhost", "shop.localhost", "shop.localhost"];
    assert_eq!(urls.map(|host| warnings(&format!("http://{host}/"))), [0, 0, 1, 1]);
}
