//! The driver that keeps the record in the browser.

use std::time::Duration;

use serde_json::Value;
use sessionary::{
    Config, Login, Route, Sessions,
    config::Env,
    wire::{self, CookieCodec, Encrypter},
};
use sessionary_testkit::{Backend, Laravel};

use crate::{
    harness::{Browser, HOST, guest, member, read, sessions, user},
    stores::laravel::{bytes, text, vectors},
};

const COOKIE: (&str, &str) = ("SESSION_DRIVER", "cookie");

async fn app(changes: &[(&str, &str)]) -> Sessions {
    sessions(&Backend::Memory.start(), &[&[COOKIE], changes].concat()).await
}

fn cookie_names(browser: &Browser) -> Vec<String> {
    browser.cookies(HOST).into_iter().map(|(name, _)| name).collect()
}

#[tokio::test]
async fn recorded_cookies_are_read_and_written_back_as_laravel_wrote_them() {
    for vector in vectors("records", "driver", "cookie") {
        let (id, encrypt) = (text(&vector["id"]), vector["config"]["session.encrypt"] == true);
        let env = Env::new(".")
            .with(COOKIE.0, COOKIE.1)
            .with("APP_KEY", text(&vector["app_key"]))
            .with("LARAVEL_VERSION", text(&vector["laravel"]))
            .with("SESSION_ENCRYPT", encrypt);
        let config = Config::read(&env).unwrap();
        let key = Encrypter::new(config.cipher, text(&vector["app_key"]), &[]).unwrap();
        let codec = |name| CookieCodec::new(key.clone(), config.laravel, name);
        let app = Sessions::builder(config.clone()).build().await.unwrap();

        // Only the expiry is changed, as the recorded one is past.
        let open = |wire: &str| codec(id).open(wire.as_bytes()).unwrap().value;
        let recorded = String::from_utf8(open(text(&vector["stored"]["wire"]))).unwrap();
        assert_eq!(recorded, text(&vector["stored"]["value"]));
        let expiry = (vector["now"].as_u64().unwrap() + 7200).to_string();
        let soon = (app.clock().now().unix() + 600).to_string();
        let browser = Browser::new();
        let name = &config.cookie.name;
        browser.set_cookie(HOST, name, &codec(name).seal(id.as_bytes(), 0));
        let current = recorded.replace(&expiry, &soon);
        browser.set_cookie(HOST, id, &codec(id).seal(current.as_bytes(), 0));

        let put = browser.poll("/").serve(&app, async |session| {
            session.put("extra", 1).map(|()| session.id().as_str().to_owned())
        });
        let is_same_session = put.await.ok() == id;
        assert_eq!(is_same_session, vector["laravel_reads_it_back"], "{}", vector["case"]);
        if !is_same_session {
            continue;
        }
        let forget = browser.poll("/").serve(&app, async |session| session.pull::<i64>("extra"));
        assert_eq!(forget.await.ok(), 1);

        let written = open(&browser.cookie(HOST, id).unwrap());
        let written: Value = serde_json::from_slice(&written).unwrap();
        let mut payload = text(&written["data"]).as_bytes().to_vec();
        if encrypt {
            payload = key.open_record(&payload).unwrap();
        }
        assert_eq!(payload, bytes(&vector["payload_b64"]), "{}", vector["case"]);
        let lasts = written["expires"].as_u64().unwrap() - app.clock().now().unix();
        assert!((7000..=7200).contains(&lasts), "{lasts}");
    }
}

#[tokio::test]
async fn a_session_too_large_for_a_cookie_is_refused_and_the_old_one_stays() {
    let app = app(&[]).await;
    let browser = guest(&app).await;
    let answer =
        browser.post("/").serve(&app, async |session| session.put("cart", "x".repeat(6000)));
    let error = answer.await.failure(413);
    assert!(error.contains("browsers drop") && error.contains("SESSION_DRIVER"), "{error}");
    assert_eq!(read(&browser, &app, "cart").await, "tea");
}

#[tokio::test]
async fn no_cookie_is_sent_that_a_browser_would_drop() {
    let app = app(&[]).await;
    let (browser, mut longest) = (guest(&app).await, 0);
    for length in (1800..2200).step_by(8) {
        let put = browser
            .post("/")
            .serve(&app, async move |session| session.put("a", "x".repeat(length)));
        for cookie in put.await.cookies() {
            longest = longest.max(cookie.stripped().to_string().len());
        }
    }
    assert!((4000..=4096).contains(&longest), "{longest}");
}

#[tokio::test]
async fn a_binary_string_needs_encryption() {
    let binary = || wire::Value::from(bytes::Bytes::from_static(b"\xff"));
    let put =
        |app| Browser::new().post("/").serve(app, async move |session| session.put("a", binary()));
    let (plain, encrypted) = (app(&[]).await, app(&[("SESSION_ENCRYPT", "true")]).await);
    assert!(put(&plain).await.failure(500).contains("SESSION_ENCRYPT"));
    put(&encrypted).await.ok();
}

#[tokio::test]
async fn a_login_and_a_logout_leave_no_old_record_in_the_browser() {
    let app = app(&[]).await;
    let browser = member(&app, 7).await;
    let id = browser.poll("/").serve(&app, async |session| Ok(session.id().as_str().to_owned()));
    let (id, mut records) = (id.await.ok(), cookie_names(&browser));
    records.retain(|name| name.len() == 40);
    assert_eq!(records, [text(&id)]);

    let logout = browser.post("/").serve(&app, async |session| session.logout().await);
    logout.await.ok();
    assert_eq!(browser.cookies(HOST), []);
}

#[tokio::test]
async fn activity_keeps_the_record_alive_and_idleness_ends_it() {
    let app = app(&[]).await;
    let browser = member(&app, 7).await;
    for _ in 0..3 {
        app.clock().advance(Duration::from_secs(100 * 60));
        assert_eq!(user(&browser, &app).await, 7);
    }
    app.clock().advance(Duration::from_secs(121 * 60));
    assert_eq!(user(&browser, &app).await, Value::Null);
}

#[tokio::test]
async fn a_record_under_another_id_is_not_accepted() {
    let app = app(&[]).await;
    let (signed_in, other) = (member(&app, 7).await, guest(&app).await);
    let record = |browser| cookie_names(browser).into_iter().find(|name| name.len() == 40);
    let value = signed_in.cookie(HOST, &record(&signed_in).unwrap()).unwrap();
    other.set_cookie(HOST, &record(&other).unwrap(), &value);
    assert_eq!(user(&other, &app).await, Value::Null);
}

#[tokio::test]
async fn what_needs_state_on_the_server_stops_start_up() {
    for driver in ["cookie", "null"] {
        let builder = |name, value: &str| {
            let env = Env::new(".").with("APP_KEY", Laravel::KEY).with(name, value);
            Sessions::builder(Config::read(&env.with("SESSION_DRIVER", driver)).unwrap())
        };
        let sites = "https://a.test,https://b.test";
        let blocking = builder("CACHE_STORE", "array").route("/", Route::new().block());
        for (setting, builder) in [
            ("SESSIONARY_SITES", builder("SESSIONARY_SITES", sites)),
            ("SESSIONARY_MAX_DEVICES", builder("SESSIONARY_MAX_DEVICES", "1")),
            ("CACHE_STORE", blocking),
        ] {
            let error = builder.build().await.unwrap_err();
            assert_eq!(error.setting(), setting);
            assert!(error.to_string().contains("SESSION_DRIVER"), "{error}");
        }
    }
}

#[tokio::test]
async fn devices_and_remember_me_say_that_they_need_another_driver() {
    let app = app(&[]).await;
    let error = app.devices(7).list().await.unwrap_err();
    assert!(error.to_string().contains("SESSION_DRIVER"), "{error}");

    let browser = Browser::new();
    let remembered = Login::from(7).remember(true);
    let login = browser.page("/").serve(&app, async |session| session.login(remembered).await);
    assert!(login.await.failure(500).contains("SESSION_DRIVER"));
}
