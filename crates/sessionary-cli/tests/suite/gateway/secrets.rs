//! Secrets from files, and the API's tokens.

use serde_json::json;
use sessionary_testkit::{Backend, Laravel, http::Client, output, program};

use super::process::{Folder, TOKEN, assert_has};
use crate::support::run_with;

const NEXT: &str = "a-second-token,with-a-comma-and-long-enough";

#[test]
fn the_key_the_token_and_the_stores_password_come_from_files() {
    let (folder, redis) = (Folder::new(), Backend::Redis.dedicated());
    let port = redis.var("REDIS_PORT");
    let mut client = program("redis-cli", "redis-tools");
    output(client.args(["-p", port, "config", "set", "requirepass", "open sesame"]));
    let store = format!("SESSION_DRIVER=redis\nREDIS_PORT={port}");
    folder.set(&format!("{store}\nREDIS_PASSWORD='open sesame'"));
    let browser = Client::new();
    folder.start().run(&browser, json!([["login", 7]]));

    folder.write("key", format!("\u{feff}{}\r\n", Laravel::KEY));
    folder.write("token", format!("{TOKEN}\n"));
    folder.write("password", "open sesame\n");
    let files = "APP_KEY_FILE=key\nSESSIONARY_API_TOKEN_FILE=token\nSESSIONARY_REDIS_PASSWORD_FILE=password";
    folder.set(&format!("{store}\nAPP_KEY=\nSESSIONARY_API_TOKEN=\nREDIS_PASSWORD=wrong\n{files}"));
    assert_eq!(folder.start().run(&browser, json!([]))["user"], 7);
    let doctor = run_with(&mut folder.command(&["doctor"]), "").succeeds();
    assert!(!doctor.prints("APP_KEY in key").stdout.contains("sesame"));
}

#[test]
fn a_token_whose_file_is_missing_or_empty_stops_the_gateway() {
    let folder = Folder::new();
    folder.write("blank", "\n");
    for (file, cause) in [("missing", "there is no such file"), ("blank", "the file is empty")] {
        folder.set(&format!("SESSIONARY_API_TOKEN=\nSESSIONARY_API_TOKEN_FILE={file}"));
        let error = format!("SESSIONARY_API_TOKEN_FILE: {cause}");
        folder.check().fails().remarks(&error);
        run_with(&mut folder.command(&["doctor"]), "").fails().prints(&error);
    }
}

#[test]
fn a_key_can_be_made_for_a_file_that_is_not_there_yet() {
    let folder = Folder::new();
    folder.set("APP_KEY=\nAPP_KEY_FILE=key");
    // The demo must not put a key of its own in its place.
    run_with(&mut folder.command(&["demo", "--port", "0"]), "").fails().remarks("APP_KEY_FILE");
    folder.write("key", run_with(&mut folder.command(&["key"]), "").succeeds().stdout);
    folder.check().succeeds();
}

#[test]
fn a_token_is_replaced_while_both_are_good() {
    let folder = Folder::new();
    folder.write("token", TOKEN);
    folder.write("previous", "");
    folder.set(
        "SESSIONARY_API_TOKEN=\nSESSIONARY_API_TOKEN_FILE=token\nSESSIONARY_API_PREVIOUS_TOKENS_FILE=previous",
    );
    let (gateway, older) = (folder.start(), &"o".repeat(32));
    let accepted =
        || [older, TOKEN, NEXT, "a-second-token", ""].map(|token| gateway.accepts(token));
    assert_eq!(accepted(), [false, true, false, false, false]);

    folder.write("previous", format!("{older}\r\n{TOKEN}\r\n"));
    folder.write("token", NEXT);
    assert_has(&gateway.reload(), &["api_tokens=3"]);
    assert_eq!(accepted(), [true, true, true, false, false]);
    assert_eq!(gateway.counter("sessionary_gateway_previous_token_calls_total"), 2);

    folder.write("previous", "");
    gateway.reload();
    assert_eq!(accepted(), [false, false, true, false, false]);
}

#[test]
fn a_short_token_and_a_list_with_commas_work_and_get_a_warning() {
    let folder = Folder::new();
    folder.set(&format!("SESSIONARY_API_TOKEN=brief\nSESSIONARY_API_PREVIOUS_TOKENS={NEXT}"));
    let gateway = folder.start();
    assert!(gateway.accepts("brief") && gateway.accepts(NEXT));
    let doctor = run_with(&mut folder.command(&["doctor"]), "").succeeds().stdout;
    for said in [gateway.process.log(), doctor] {
        assert_has(
            &said,
            &["SESSIONARY_API_TOKEN: a token of under 32", "separate tokens with spaces"],
        );
        assert!(!said.contains("brief") && !said.contains(NEXT));
    }
}
