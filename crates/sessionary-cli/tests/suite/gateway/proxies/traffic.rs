//! Ordinary requests that are no page: each gets through, and none opens a way past the check.

use std::{
    io::{BufReader, Read, Write},
    net::TcpStream,
    thread,
};

use serde_json::{Value, json};
use sessionary_testkit::http::Client;

use super::{
    setup::{HOSTS, Proxy, Setup},
    stack::{Stack, behind_each, read_head},
};
use crate::gateway::{Gateway, in_parallel};

#[test]
fn preflights_websockets_and_large_sessions_get_through() {
    behind_each(&[("SESSIONARY_FORWARD_PREFLIGHTS", "true")], |stack| {
        assert_a_preflight_passes_as_a_guest(stack);
        assert_a_websocket_is_checked_and_opens(stack);
        assert_a_large_value_is_left_out(stack);
    });
}

fn assert_a_preflight_passes_as_a_guest(stack: &Stack) {
    let ask = |method| {
        let request = Client::new().request(method, &format!("{}/orders", stack.origins[2]));
        request.header("Origin", "http://spa.localhost").header("X-Session-User", "1")
    };
    let preflight = ask("OPTIONS").header("Access-Control-Request-Method", "PUT").send();
    assert_eq!(preflight.header("access-control-allow-origin"), Some("http://spa.localhost"));
    assert_eq!((preflight.status, &preflight.json()["user"]), (200, &Value::Null));

    assert_eq!(ask("OPTIONS").send().status, 401);
    let posing = ask("GET").header("Access-Control-Request-Method", "PUT");
    assert_eq!(posing.header("X-Forwarded-Method", "OPTIONS").send().status, 401);
}

fn assert_a_websocket_is_checked_and_opens(stack: &Stack) {
    const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\n";
    // A text frame with "hi", under a mask of zeros.
    const FRAME: [u8; 8] = [0x81, 0x82, 0, 0, 0, 0, b'h', b'i'];
    let connect = |browser: Client| {
        let mut stream = TcpStream::connect(("127.0.0.1", stack.port)).unwrap();
        let head = format!(
            "GET /raw HTTP/1.1\r\nHost: {}:{}\r\nCookie: a=b; {}\r\n{UPGRADE}\
             Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
            HOSTS[2],
            stack.port,
            browser.cookie_header(HOSTS[2]),
        );
        stream.write_all(head.as_bytes()).unwrap();
        let mut stream = BufReader::new(stream);
        (read_head(&mut stream).remove(0), stream)
    };
    assert_eq!(connect(Client::new()).0, "http/1.1 401 unauthorized");

    let raw = stack.raw.try_clone().unwrap();
    let echo = thread::spawn(move || {
        let (mut app, mut frame) = (BufReader::new(raw.accept().unwrap().0), [0; 8]);
        let head = read_head(&mut app);
        write!(app.get_mut(), "HTTP/1.1 101 Switching Protocols\r\n{UPGRADE}\r\n").unwrap();
        app.read_exact(&mut frame).unwrap();
        app.get_mut().write_all(&frame).unwrap();
        (head, app)
    });
    let ((status, mut socket), mut frame) = (connect(stack.member()), [0; 8]);
    assert_eq!(status, "http/1.1 101 switching protocols");
    socket.get_mut().write_all(&FRAME).unwrap();
    socket.read_exact(&mut frame).unwrap();
    assert_eq!(frame, FRAME);
    assert!(echo.join().unwrap().0.contains(&"x-session-user: 7".to_owned()));
}

fn assert_a_large_value_is_left_out(stack: &Stack) {
    let seen = |name: &str| {
        let data = json!({ "role": "buyer", "profile.name": name });
        let browser = stack.shopper(json!([["login", 7, true], ["put", data]]));
        // So that the check sends cookies too.
        browser.retain_cookies(|_, name| name.contains("_next_"));
        let mut seen = browser.get(&stack.origins[1]).send().json();
        assert_eq!(seen["user"], "7");
        seen["data"].take()
    };
    let longest = "a".repeat(8000 - r#"{"role":"buyer","profile.name":""}"#.len());
    assert_eq!(seen(&longest), json!({ "role": "buyer", "profile.name": longest }));
    for name in [longest + "a", "é".repeat(2000)] {
        assert_eq!(seen(&name), json!({ "role": "buyer", "_omitted": ["profile.name"] }));
    }
}

/// Only a Caddy that is held up at the wrong moment cuts one, hence so many.
#[test]
fn caddy_passes_on_the_whole_of_a_streamed_answer_to_a_post() {
    for proxy in [Proxy::DebiansCaddy, Proxy::Caddy] {
        let stack = Stack::start(proxy, &Setup::default(), &[]);
        let post = Client::new().post(&format!("{}/?stream", stack.origins[1])).body("a=b");
        in_parallel(2, |_| (0..250).for_each(|_| assert_eq!(post.send().json()["body"], "a=b")));
    }
}

#[test]
fn a_preflight_is_no_way_past_the_check_until_it_is_asked_for() {
    let gateway = Gateway::start(&[]);
    let check = gateway.request("GET", "/auth/required").header("X-Forwarded-Method", "OPTIONS");
    let check = check.header("Origin", "http://spa.localhost");
    let answer = check.header("Access-Control-Request-Method", "PUT").send();
    assert_eq!(answer.status, 401);
    for told in [answer.body, gateway.server.log()] {
        assert!(told.contains("SESSIONARY_FORWARD_PREFLIGHTS=true"), "{told}");
    }
}
