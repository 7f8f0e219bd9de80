//! The audit log and its counters.

use serde_json::{Value, json};
use sessionary_testkit::{Laravel, http::Client};

use super::process::{Folder, Served, TOKEN, assert_has};

fn audit_lines(log: &str) -> Vec<Value> {
    let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).expect(line));
    lines.filter(|line| line["target"] == "sessionary::audit").collect()
}

/// The same browser, once it has been closed.
fn remembered(browser: &Client) -> Client {
    let later = browser.fork();
    later.retain_cookies(|_, name| name.ends_with("_remember"));
    later
}

fn events(gateway: &Served) -> [u64; 4] {
    ["login", "recall", "logout", "revocation"]
        .map(|event| gateway.counter(&format!("sessionary_events_total{{event=\"{event}\"}}")))
}

fn refused(gateway: &Served) -> [u64; 3] {
    ["api", "remember", "ticket"]
        .map(|it| gateway.counter(&format!("sessionary_refused_tokens_total{{token=\"{it}\"}}")))
}

#[test]
fn each_way_in_and_out_has_a_line_and_a_counter_and_no_secret() {
    let folder = Folder::new();
    folder
        .set("SESSIONARY_LOG_FORMAT=json\nSESSIONARY_SITES=http://localhost,http://shop.localhost");
    let (gateway, browser) = (folder.start(), Client::new());
    assert_eq!((events(&gateway), refused(&gateway)), ([0; 4], [0; 3]));

    let answer = gateway.run(&browser, json!([["login", 7, true], ["getId"]]));
    let (later, stolen) = (remembered(&browser), remembered(&browser));
    let mut secrets = vec![
        browser.cookie("localhost", "laravel-session").unwrap(),
        browser.cookie("localhost", "laravel-session_remember").unwrap(),
        answer["results"][1].as_str().unwrap().to_owned(),
    ];
    assert_eq!(gateway.run(&later, json!([]))["user"], 7);
    gateway.run(&later, json!([["logout"]]));
    assert_eq!(gateway.run(&stolen, json!([]))["user"], json!(null));
    gateway.run(&Client::new(), json!([["login", "ada"]]));
    assert_eq!(gateway.request("DELETE", "/v1/users/ada/devices", TOKEN).send().status, 200);
    assert!(!gateway.accepts("a-wrong-token"));
    let url = "http://shop.localhost/_sessionary/land?t=a-forged-ticket";
    gateway.call(&json!({ "method": "GET", "headers": {}, "url": url, "address": "192.0.2.2" }));

    let log = gateway.process.log();
    let told = |line: &Value| {
        let fields = ["event", "user", "token", "address"].map(|name| line[name].as_str());
        fields.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    let lines = audit_lines(&log);
    assert_eq!(
        lines.iter().map(told).collect::<Vec<_>>(),
        [
            "login 7 192.0.2.1",
            "recall 7 192.0.2.1",
            "logout 7 192.0.2.1",
            "refused_token remember 192.0.2.1",
            "login ada 192.0.2.1",
            "revocation ada",
            "refused_token api 127.0.0.1",
            "refused_token ticket 192.0.2.2",
        ]
    );
    assert!(lines[0]["guard"] == "web" && lines[0]["device"].is_string());
    assert_eq!((events(&gateway), refused(&gateway)), ([2, 1, 1, 1], [1; 3]));
    secrets.extend([TOKEN, Laravel::KEY, "a-wrong-token", "a-forged-ticket"].map(str::to_owned));
    assert!(secrets.iter().all(|secret| !log.contains(secret)), "{log}");
}

#[test]
fn a_users_id_and_realm_stay_text() {
    let gateway = Folder::new().start();
    let login =
        json!({ "ops": [{ "op": "login", "args": ["a\" event=\"logout\n\u{1b}[2J\u{202e}"] }] });
    let call = gateway.request("POST", "/v1/session?realm=x%0Ay", TOKEN).json(&login);
    assert_eq!(call.send().status, 200);
    let log = gateway.process.log();
    assert_has(
        log.lines().last().unwrap(),
        &[r#"event="login" user="a\" event=\"logout\n\u{1b}[2J\u{202e}""#, r#"realm="x\ny""#],
    );
}

#[test]
fn a_flood_of_wrong_tokens_is_counted_in_full_and_logged_in_part() {
    let folder = Folder::new();
    folder.set("SESSIONARY_LOG_FORMAT=json");
    let mut gateway = folder.start();
    assert!((0..300).all(|_| !gateway.accepts("wrong")));
    assert_eq!(refused(&gateway), [300, 0, 0]);

    assert!(gateway.process.stop("TERM").success());
    let lines = audit_lines(&gateway.process.log());
    let total: u64 = lines.iter().map(|line| line["count"].as_u64().unwrap_or(1)).sum();
    assert!(total == 300 && lines.len() < 300, "{total} in {} lines", lines.len());
}
