//! The cookies that we send, and those that we are sent.

use axum::{Router, routing::get};
use cookie::{SameSite, time::Duration};
use sessionary::{Refusal, Session};

use crate::harness::{App, COOKIE, KEY, NEW_KEY, Outcome, Reply};

async fn first_reply(settings: &[(&str, &str)]) -> Reply {
    let page = App::new(settings).await.browser().page("/").open().await;
    page.token();
    page.finish().await
}

#[tokio::test]
async fn the_cookies_have_laravels_default_attributes() {
    let reply = first_reply(&[]).await;
    let (session, xsrf) = (reply.cookie(COOKIE).unwrap(), reply.cookie("XSRF-TOKEN").unwrap());
    for cookie in [&session, &xsrf] {
        assert_eq!((cookie.path(), cookie.domain(), cookie.secure()), (Some("/"), None, None));
        assert_eq!(
            (cookie.same_site(), cookie.max_age()),
            (Some(SameSite::Lax), Some(Duration::hours(2)))
        );
    }
    assert_eq!((session.http_only(), xsrf.http_only()), (Some(true), None));
}

#[tokio::test]
async fn every_attribute_can_be_set() {
    let reply = first_reply(&[
        ("SESSION_COOKIE", "shop"),
        ("SESSION_PATH", "/shop"),
        ("SESSION_DOMAIN", ".app.test"),
        ("SESSION_SECURE_COOKIE", "true"),
        ("SESSION_HTTP_ONLY", "false"),
        ("SESSION_SAME_SITE", "none"),
        ("SESSION_PARTITIONED_COOKIE", "true"),
        ("SESSION_EXPIRE_ON_CLOSE", "true"),
    ])
    .await;
    let cookie = reply.cookie("shop").unwrap();
    assert_eq!((cookie.path(), cookie.domain()), (Some("/shop"), Some("app.test")));
    assert_eq!(
        (cookie.secure(), cookie.http_only(), cookie.partitioned()),
        (Some(true), None, Some(true))
    );
    assert_eq!((cookie.same_site(), cookie.max_age()), (Some(SameSite::None), None));
}

#[tokio::test]
async fn a_cookie_is_secure_where_it_can_or_must_be() {
    for (setting, name) in
        [(("APP_URL", "https://app.test"), COOKIE), (("SESSION_COOKIE", "__Host-id"), "__Host-id")]
    {
        assert_eq!(
            first_reply(&[setting]).await.cookie(name).unwrap().secure(),
            Some(true),
            "{setting:?}"
        );
    }
}

#[tokio::test]
async fn two_apps_on_one_host_keep_their_cookies_apart() {
    let shop =
        App::new(&[("SESSION_COOKIE", "shop"), ("SESSIONARY_XSRF_COOKIE", "SHOP-XSRF")]).await;
    let admin =
        shop.beside(&[("SESSION_COOKIE", "admin"), ("SESSIONARY_XSRF_COOKIE", "ADMIN-XSRF")]).await;
    let browser = shop.browser();
    browser.form("/").run(async |session| session.login(1).await).await;
    browser.on(&admin).form("/").run(async |session| session.login(2).await).await;

    for (app, user, xsrf) in [(&shop, "1", "SHOP-XSRF"), (&admin, "2", "ADMIN-XSRF")] {
        let token = browser.cookie("app.test", xsrf).unwrap().replace("%3D", "=");
        assert_eq!(
            browser
                .on(app)
                .call("POST", "/")
                .header("x-xsrf-token", &token)
                .user()
                .await
                .as_deref(),
            Some(user)
        );
    }
}

#[tokio::test]
async fn of_cookies_with_one_name_the_live_one_is_found() {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("a", 1)).await;
    let retired = browser.cookie("app.test", COOKIE).unwrap();
    browser.form("/").run(async |session| session.login(7).await).await;
    let live = browser.cookie("app.test", COOKIE).unwrap();

    for other in [retired, app.seal(&"A".repeat(40)), "damaged".to_owned()] {
        for header in [
            format!("{COOKIE}={other}; {COOKIE}={live}"),
            format!("{COOKIE}={live}; {COOKIE}={other}"),
        ] {
            assert_eq!(
                app.browser().form("/").header("cookie", &header).user().await.as_deref(),
                Some("7")
            );
        }
    }
}

#[tokio::test]
async fn a_cookie_that_is_refused_is_no_session_and_has_a_reason() {
    let app = App::new(&[]).await;
    let id = "A".repeat(40);
    let sealed_by =
        async |setting| App::new(&[("SESSION_COOKIE", COOKIE), setting]).await.seal(&id);
    let cases = [
        (String::new(), Refusal::Malformed),
        ("%%%\u{e9}\"".to_owned(), Refusal::Malformed),
        (app.seal(&id)[..100].to_owned(), Refusal::Malformed),
        (sealed_by(NEW_KEY).await, Refusal::WrongKey),
        (sealed_by(("SESSION_COOKIE", "other")).await, Refusal::OtherName),
        (sealed_by(("LARAVEL_VERSION", "5.5.0")).await, Refusal::OtherForm),
        (app.seal("../../etc/passwd"), Refusal::NotAnId),
        (app.seal(&id), Refusal::Expired),
    ];
    for (value, refusal) in cases {
        let page = app
            .browser()
            .page("/")
            .header("cookie", &format!("a; =; {COOKIE}={value}"))
            .open()
            .await;
        assert_eq!(page.refusal(), Some(refusal));
        assert_eq!(page.finish().await.status, 200);
    }
}

#[tokio::test]
async fn cookies_move_to_a_new_key_and_nobody_is_logged_out() -> Outcome {
    for on_close in ["false", "true"] {
        let on_close = ("SESSION_EXPIRE_ON_CLOSE", on_close);
        let app = App::new(&[on_close]).await;
        let browser = app.browser();
        browser.form("/").run(async |session| session.login(7).await).await;
        for settings in [&[on_close, NEW_KEY, ("APP_PREVIOUS_KEYS", KEY)][..], &[on_close, NEW_KEY]]
        {
            assert_eq!(
                browser.on(&app.beside(settings).await).page("/").user().await.as_deref(),
                Some("7")
            );
        }
    }
    Ok(())
}

#[tokio::test]
async fn encrypted_records_open_under_a_previous_key() {
    let app = App::new(&[("SESSION_ENCRYPT", "true")]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("theme", "dark")).await;
    let record = app.record(browser.id("app.test").unwrap()).await.unwrap();
    assert!(!String::from_utf8_lossy(&record).contains("dark"));

    let rotated =
        app.beside(&[("SESSION_ENCRYPT", "true"), NEW_KEY, ("APP_PREVIOUS_KEYS", KEY)]).await;
    assert_eq!(browser.on(&rotated).page("/").read("theme").await, "dark");
}

#[tokio::test]
async fn shared_caches_are_told_not_to_keep_our_cookie() {
    let cached = async |session: Session| {
        session.token();
        [
            ("cache-control", "public, max-age=60, s-maxage=600"),
            ("cdn-cache-control", "max-age=600"),
        ]
    };
    let app = App::new(&[]).await;
    let browser =
        app.serving(Router::new().route("/", get(cached)).layer(app.sessions.layer())).browser();

    let with_cookie = browser.page("/").send().await;
    assert_eq!(with_cookie.headers["cache-control"], "max-age=60, private");
    assert!(!with_cookie.headers.contains_key("cdn-cache-control"));
    assert_eq!(first_reply(&[]).await.headers["cache-control"], "no-cache, private");
}

#[tokio::test]
async fn an_answer_made_from_a_session_is_private_unless_the_app_says_otherwise() {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    browser.page("/").send().await;
    for (given, sent) in [
        (("x-nothing", "1"), "no-cache, private"),
        (("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT"), "private, must-revalidate"),
        (("cache-control", "max-age=60"), "max-age=60, private"),
        (("cache-control", "max-age=60, Public"), "max-age=60, Public"),
        (("cache-control", "s-maxage=60"), "s-maxage=60"),
    ] {
        let routes = Router::new().route("/", get(async move |_: Session| [given]));
        let reply =
            browser.on(&app.serving(routes.layer(app.sessions.layer()))).page("/").send().await;
        assert!(reply.cookies().is_empty());
        assert_eq!(reply.headers["cache-control"], sent);
    }
    assert!(!browser.page("/plain").send().await.headers.contains_key("cache-control"));
}
