//! A store that fails in the middle of a call.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    thread,
};

use serde_json::json;
use sessionary_testkit::http::Client;

use super::{Gateway, spell};

/// Relays to `port`, and cuts any connection on which `sign` is sent.
fn relay_until(port: u16, sign: &'static [u8]) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let own = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let Ok(mut server) = TcpStream::connect(("127.0.0.1", port)) else { return };
            let (mut from, mut to) = (server.try_clone().unwrap(), client.try_clone().unwrap());
            thread::spawn(move || io::copy(&mut from, &mut to));
            thread::spawn(move || {
                let mut buffer = [0; 16_384];
                while let Ok(count @ 1..) = client.read(&mut buffer) {
                    let is_sign = buffer[..count].windows(sign.len()).any(|bytes| bytes == sign);
                    if is_sign || server.write_all(&buffer[..count]).is_err() {
                        break;
                    }
                }
                _ = (client.shutdown(Shutdown::Both), server.shutdown(Shutdown::Both));
            });
        }
    });
    own
}

#[test]
fn a_login_that_fails_after_its_change_of_id_still_gives_the_cookie() {
    let mut gateway = Gateway::start(&[]);
    let port = relay_until(gateway.store.var("REDIS_PORT").parse().unwrap(), br#""remember":"#);
    gateway.variables.push(("REDIS_PORT".into(), port.to_string()));
    let healthy =
        std::mem::replace(&mut gateway.server, Gateway::launch(gateway.variables.clone()));

    let browser = Client::new();
    gateway.run(&browser, json!([["put", "cart", "tea"]]));
    let (cookie, ops) = (browser.cookie_header("127.0.0.1"), spell(&json!([["login", 7, true]])));
    let failure = gateway.post(&json!({ "cookie": cookie, "ops": ops }));
    assert_eq!(failure.status, 503, "{}", failure.body);
    for cookie in failure.json()["set_cookie"].as_array().unwrap() {
        browser.accept_cookie("127.0.0.1", cookie.as_str().unwrap());
    }

    gateway.server = healthy;
    let answer = gateway.run(&browser, json!([["get", "cart"]]));
    assert_eq!((&answer["user"], &answer["results"][0]), (&json!(7), &json!("tea")));
}
