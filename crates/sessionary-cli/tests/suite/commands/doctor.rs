//! `doctor`, given a cookie that a real Laravel app set.

use std::fs;

use serde_json::Value;
use sessionary_testkit::{Backend, Laravel};

use super::{Php, header_of};
use crate::{
    demo::{Demo, cookie_of},
    support::App,
};

/// Has Laravel sign somebody in under `theirs`, and returns the `Cookie` header. Its `.env` is then
/// removed, so that the doctor has no answers to read.
fn laravels_cookie(theirs: &App) -> String {
    let header = header_of(&Php::start(theirs).sign_in("7"));
    fs::remove_file(theirs.dir().join(".env")).unwrap();
    theirs.run(&["migrate"]).succeeds();
    header
}

/// Asserts that the doctor prescribes just these lines, and that they are a cure.
#[track_caller]
fn assert_prescribes(ours: &App, cookie: &str, expected: &[&str]) {
    let ran = ours.run(&["doctor", cookie]).fails().prints("Settings that fit this cookie");
    let lines = ran.stdout.split("Settings that fit this cookie").nth(1).unwrap();
    assert_eq!(lines.split_whitespace().collect::<Vec<_>>(), expected, "{}", ran.stdout);

    let settings = expected.iter().map(|line| line.split_once('=').unwrap());
    let cured = settings.fold(ours.clone(), |app, (name, value)| app.with(name, value));
    cured.run(&["doctor", cookie]).succeeds().prints("it is a live session");
}

#[test]
fn it_finds_the_cookies_name_and_cipher_and_the_records_form() {
    let ours = App::on(Backend::File.start());
    let theirs = ours
        .with("APP_CIPHER", "aes-256-gcm")
        .with("SESSION_COOKIE", "shop")
        .with("SESSION_ENCRYPT", "true");
    let cookie = laravels_cookie(&theirs);
    theirs.run(&["doctor", &cookie]).succeeds().prints("No problems found.");
    assert_prescribes(
        &ours.with("SESSION_SERIALIZATION", "json"),
        &cookie,
        &[
            "APP_CIPHER=AES-256-GCM",
            "SESSION_COOKIE=shop",
            "SESSION_ENCRYPT=true",
            "SESSION_SERIALIZATION=php",
        ],
    );

    let value = cookie.split("shop=").nth(1).unwrap();
    let ours = theirs.with("SESSION_COOKIE", "other");
    ours.run(&["doctor", value]).fails().prints("pass it as NAME=VALUE");
}

#[test]
fn it_finds_the_default_names_of_an_app_made_on_an_older_laravel() {
    let theirs = App::on(Backend::Redis.start()).with("APP_NAME", "My Shop");
    let cookie = laravels_cookie(&theirs);
    let value = cookie.split("my_shop_session=").nth(1).unwrap();
    // With the app's files at hand, there would be nothing to find.
    for folder in ["config", "bootstrap"] {
        fs::remove_dir_all(theirs.dir().join(folder)).unwrap();
    }
    let expected = ["SESSION_COOKIE=my_shop_session", "CACHE_PREFIX=my_shop_cache:"];
    assert_prescribes(&theirs.with("LARAVEL_VERSION", "13"), value, &expected);
}

#[test]
fn it_finds_any_redis_database_prefix_and_packing() {
    let store = Backend::Redis.start();
    let url = format!("redis://127.0.0.1:{}/2", store.var("REDIS_PORT"));
    let ours = App::on(store);
    let theirs =
        ours.with("REDIS_DB", "5").with("REDIS_PREFIX", "x_database_").with("CACHE_PREFIX", "odd");
    let cookie = laravels_cookie(&theirs);
    assert_prescribes(
        &ours,
        &cookie,
        &["REDIS_DB=5", "REDIS_PREFIX=x_database_", "CACHE_PREFIX=odd"],
    );
    assert_prescribes(&theirs.with("SESSION_CONNECTION", "cache"), &cookie, &["REDIS_CACHE_DB=5"]);
    theirs
        .with("REDIS_URL", &url)
        .run(&["doctor", &cookie])
        .fails()
        .prints("REDIS_URL to the same URL with database 5");

    let packed = ["SESSIONARY_REDIS_SERIALIZER=igbinary", "SESSIONARY_REDIS_COMPRESSION=lz4"];
    let ours = ours.with("LARAVEL_VERSION", "13").with("SESSION_COOKIE", "laravel-session");
    let theirs = ours
        .with("SESSIONARY_REDIS_SERIALIZER", "igbinary")
        .with("SESSIONARY_REDIS_COMPRESSION", "lz4");
    assert_prescribes(&ours, &cookie_of(&Demo::start(&theirs).sign_in("7")), &packed);
}

#[test]
fn it_finds_a_default_prefix_in_memcached() {
    let theirs = App::on(Backend::Memcached.start()).with("CACHE_PREFIX", "laravel_cache");
    let cookie = laravels_cookie(&theirs);
    assert_prescribes(
        &theirs.with("CACHE_PREFIX", "other"),
        &cookie,
        &["CACHE_PREFIX=laravel_cache"],
    );
}

#[test]
fn it_finds_the_database_and_the_driver() {
    let theirs = App::on(Backend::Sqlite.start());
    let cookie = laravels_cookie(&theirs);
    let file = "DB_DATABASE=database/database.sqlite";
    assert_prescribes(&theirs.with("DB_DATABASE", "typo.sqlite"), &cookie, &[file]);
    assert_prescribes(
        &theirs.with("SESSION_DRIVER", "file"),
        &cookie,
        &["SESSION_DRIVER=database"],
    );
    assert!(!theirs.dir().join("typo.sqlite").exists());

    let store = Backend::Postgres.start();
    let line = format!("DB_DATABASE={}", store.var("DB_DATABASE"));
    let theirs = App::on(store);
    let cookie = laravels_cookie(&theirs);
    fs::write(theirs.dir().join(".env.backup"), &line).unwrap();
    assert_prescribes(&theirs.with("DB_DATABASE", "postgres"), &cookie, &[&line]);
}

#[test]
fn it_says_where_the_right_key_is_and_never_shows_a_secret() {
    let theirs = App::on(Backend::File.start());
    let cookie = laravels_cookie(&theirs);
    let id = theirs.run(&["inspect", &cookie, "--json"]).json()["id"].take();
    let ours = theirs.with("APP_KEY", &"k".repeat(32));
    ours.run(&["doctor", &cookie]).fails().prints("a key that is not in this folder");

    for (file, text) in [
        (
            "bootstrap/cache/config.php",
            format!("<?php return ['app' => ['key' => '{}']];", Laravel::KEY),
        ),
        (".env", format!("APP_KEY={}", Laravel::KEY)),
    ] {
        fs::write(ours.dir().join(file), text).unwrap();
        let ran = ours
            .run(&["doctor", &cookie])
            .fails()
            .prints(&format!("set APP_KEY to the one in {file}"));
        let ran = ran.prints("with those settings it is a live session of user 7");
        for secret in [&Laravel::KEY[7..], &"k".repeat(32), id.as_str().unwrap()] {
            assert!(!format!("{ran:?}").contains(secret));
        }
    }
}

#[test]
fn it_opens_every_laravel_versions_cookie_knowing_only_the_key() {
    let vectors: Value =
        serde_json::from_str(include_str!("../../../../../tests/vectors/cookies.json")).unwrap();
    let is_session = |vector: &&Value| vector["name"].as_str().unwrap().ends_with("session");
    let vectors: Vec<_> = vectors["valid"].as_array().unwrap().iter().filter(is_session).collect();
    assert!(vectors.len() > 10);
    for vector in vectors {
        let text = |field: &str| vector[field].as_str().unwrap();
        let mut app = App::on(Backend::Memory.start()).with("APP_KEY", text("app_key"));
        let cookie = format!("{}={}", text("name"), text("wire"));
        let advice = app.run(&["doctor", &cookie]).stdout;
        for line in advice.lines().filter_map(|line| line.trim().strip_prefix("set ")) {
            let (name, value) = line.split_once('=').unwrap();
            app = app.with(name, value.trim_matches('\''));
        }
        let ran = app.run(&["inspect", &cookie, "--json"]);
        assert_eq!(ran.code, Some(0), "{vector}\n{advice}");
        assert_eq!(ran.json()["id"], vector["value"]);
    }
}

#[test]
fn it_says_why_something_is_no_session_under_any_settings() {
    let demo = Demo::start(&App::bare());
    let client = demo.sign_in("ada");
    let (cookie, xsrf) =
        (cookie_of(&client), client.cookie("account.localhost", "XSRF-TOKEN").unwrap());
    demo.post(&client, "account", "/logout", &[]);
    for (pasted, why) in [
        (&*cookie, "retired by a logout"),
        (&cookie[..90], "copy the whole value"),
        (&xsrf, "this is the XSRF-TOKEN cookie"),
        (&"a".repeat(40), "bare session id"),
        ("theme=dark; lang=en", "there is no cookie called laravel-session"),
    ] {
        demo.app.run(&["doctor", pasted]).fails().prints(why).remarks("found 1 problem");
    }
    fs::create_dir(demo.app.dir().join("unused")).unwrap();
    let elsewhere = demo.app.with("SESSION_DRIVER", "file").with("SESSION_FILES", "unused");
    elsewhere.run(&["doctor", &cookie]).fails().prints("no record of it was found");
}

#[test]
fn it_gives_up_on_a_store_that_is_frozen() {
    let cookie = cookie_of(&Demo::start(&App::on(Backend::Sqlite.start())).sign_in("7"));
    for backend in [Backend::Redis, Backend::Memcached] {
        let store = backend.dedicated();
        store.freeze();
        let app = App::on(store).with("SESSIONARY_STORE_TIMEOUT", "0.2");
        app.run(&["doctor", &cookie]).fails().prints("its record cannot be looked up");
    }
}

#[test]
fn it_reads_env_as_windows_saves_it_and_warns_of_a_code_page() {
    let app = App::on(Backend::Memory.start());
    let doctor = |bytes: &[u8]| {
        fs::write(app.dir().join(".env"), bytes).unwrap();
        app.run(&["doctor"])
    };
    let ran = doctor("\u{feff}# Notepad\r\nAPP_NAME=\"Café Shop\"\r\n".as_bytes());
    assert!(!ran.prints("the cookie is cafe-shop-session").stdout.contains("UTF-8"));
    doctor(b"# Notepad\r\nAPP_NAME=\"Caf\xe9 Shop\"\r\n").prints(".env, line 2: this is not UTF-8");
    doctor(b"\xff\xfeA\0=\x001\0").fails().remarks("UTF-16");
}
