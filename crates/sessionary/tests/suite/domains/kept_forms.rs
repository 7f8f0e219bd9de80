//! A form in a tab that was open before a login on another site.

use axum::routing::post;
use sessionary::{
    Route, Session, SignedIn,
    store::{Key, Kind, Store},
};

use super::*;
use crate::harness::LIFETIME;

const FORM: &str = "application/x-www-form-urlencoded";
const TYPED: &str = "note=a+long+letter&_token=old";

async fn behind(app: &App) -> Browser {
    let browser = joined(app).await;
    log_in(&browser, HUB, "ada").await;
    app.wait(60);
    browser
}

fn typed(browser: &Browser, path: &str) -> Call {
    let form = browser.form(&format!("{SHOP}{path}")).body(FORM, TYPED, 7);
    form.header("referer", &format!("{SHOP}/letters?page=2"))
}

#[tokio::test]
async fn it_goes_through_after_one_click_and_only_once() {
    // Before the site's session cookie expires, and after.
    for is_expired in [false, true] {
        let app = sites().await;
        let browser = joined(&app).await;
        for _ in 0..if is_expired { 2 } else { 0 } {
            app.wait(LIFETIME / 2 + 1);
            browser.page(HUB).send().await;
        }
        log_in(&browser, HUB, "ada").await;
        app.wait(60);
        let question = typed(&browser, "/notes?draft=1").send().await;
        assert!(question.text().contains("Continue as user ada?"), "{}", question.text());

        let second_click = press(&browser.copy(), SHOP, &question);
        let sent = press(&browser, SHOP, &question).open().await;
        assert_eq!((sent.user(), &*sent.handling.address), (Some("ada".into()), "/notes?draft=1"));
        assert_eq!(sent.finish().await.text(), TYPED);
        assert_eq!(second_click.send().await.status, 419);
    }
}

#[tokio::test]
async fn an_upload_comes_back_byte_for_byte_with_its_headers() {
    let app = sites().await;
    let echo = async |_: Session, headers: http::HeaderMap, body: bytes::Bytes| {
        let told =
            ["content-type", "content-length", "referer"].map(|name| headers[name].as_bytes());
        [told.join(&b'|'), body.into()].concat()
    };
    let routes = App::routes().route("/upload", post(echo)).layer(app.sessions.layer());
    let browser = behind(&app).await.on(&app.serving(routes));
    let (kind, file) = ("multipart/form-data; boundary=x", [0, 255, 128, b'\r']);
    let question = typed(&browser, "/upload").body(kind, file, 3).send().await;
    let echoed = press(&browser, SHOP, &question).send().await.body;
    assert_eq!(echoed, [format!("{kind}|4|{SHOP}/letters?page=2").as_bytes(), &file].concat());
}

#[tokio::test]
async fn so_does_its_sign_out_button_however_old() {
    for away in [0, 3] {
        let app = sites().await;
        let browser = behind(&app).await;
        for _ in 0..away {
            app.wait(LIFETIME / 2);
            browser.page(HUB).send().await;
        }
        let logout = post(async |session: Session| session.logout().await);
        let routes = App::routes().route("/logout", logout).layer(app.sessions.layer());
        let browser = browser.on(&app.serving(routes));
        let mut question = typed(&browser, "/logout").send().await;
        assert_eq!(question.status, 200);
        question = press(&browser, SHOP, &question).send().await;
        assert_eq!(question.status, 200);
        app.wait(11);
        assert_everywhere(&browser, None).await;
    }
}

#[tokio::test]
async fn a_remembered_user_is_not_turned_away_with_their_text() {
    let app = sites().await;
    let browser = joined(&app).await;
    log_in_for_good(&browser, HUB, "ada").await;
    assert_everywhere(&browser, Some("ada")).await;
    app.wait(2 * LIFETIME);
    let comment = post(async |SignedIn(user): SignedIn, text: String| format!("{user}: {text}"));
    let browser =
        browser.on(&app.serving(App::routes().route("/c", comment).layer(app.sessions.layer())));
    let question = typed(&browser, "/c").send().await;
    assert_eq!(press(&browser, SHOP, &question).send().await.text(), format!("ada: {TYPED}"));
}

#[tokio::test]
async fn it_ends_with_the_session_that_was_asked_or_when_it_is_discarded() {
    let app = sites().await;
    for case in ["discard", "logout", "login"] {
        let browser = behind(&app).await;
        let page = typed(&browser, "/login").until("/_sessionary/form").await;
        let (url, question) = (page.url.to_string(), page.send().await);
        match case {
            "discard" => _ = browser.page(&format!("{url}&discard=1")).send().await,
            "logout" => log_out(&browser, HUB).await,
            _ => log_in(&browser, SHOP, "bo").await,
        }
        app.wait(11);
        assert_eq!(press(&browser.copy(), SHOP, &question).send().await.status, 419, "{case}");
        assert!(!browser.page(&url).send().await.text().contains("Continue"), "{case}");
    }
}

#[tokio::test]
async fn only_our_own_small_forms_are_kept_and_the_rest_get_a_way_on() {
    let exempt = |builder: sessionary::Builder| builder.route("/hook", Route::new().without_csrf());
    let app = App::with(&[SITES, SERVES_HUB], exempt).await;
    let browser = behind(&app).await;
    let bare = || browser.call("POST", SHOP).header("accept", "text/html").body(FORM, TYPED, 99);
    for refused in [
        typed(&browser, "/hook"),
        typed(&browser, "/").header("sec-fetch-site", "same-site"),
        typed(&browser, "/").body(FORM, "x".repeat(200_000), 9999),
        bare().header("origin", "https://evil.example"),
        bare(),
    ] {
        let page = refused.header("referer", &format!("{SHOP}//evil.example/\"")).send().await;
        assert_eq!((page.status, page.redirects), (419, 0));
        assert!(page.text().contains(r#"<a href="/.//evil.example/&#34;">"#), "{}", page.text());
    }
    assert_eq!(
        browser.fetch("POST", SHOP).send().await.headers["content-type"],
        "text/plain; charset=utf-8"
    );
    assert_eq!(bare().header("origin", SHOP).send().await.status, 200);
}

#[tokio::test]
async fn its_old_token_vouches_for_a_form_where_the_browser_does_not() {
    let app = sites().await;
    let browser = joined(&app).await;
    let token = browser.page(SHOP).run(async |session| Ok(session.token())).await;
    log_in(&browser, HUB, "ada").await;
    app.wait(60);
    let form = browser.call("POST", SHOP).header("accept", "text/html");
    let form = form.body(FORM, format!("_token={token}"), 99);
    assert_eq!(form.clone().header("origin", "null").send().await.status, 419);
    assert!(form.send().await.text().contains("Continue as user ada?"));
}

#[tokio::test]
async fn only_this_browser_can_read_it_and_only_for_ten_minutes() {
    let app = sites().await;
    let browser = behind(&app).await;
    let question = typed(&browser, "/notes").send().await;
    let names = app.store.inner.scan(Kind::Mark, None).await.unwrap().names;
    for name in names.iter().filter(|name| name.starts_with("form-")) {
        let stored = app.store.inner.load(&[Key::new(Kind::Mark, name)]).await.unwrap().remove(0);
        assert!(!String::from_utf8_lossy(&stored.unwrap().value).contains("letter"));
    }
    let other = app.browser();
    log_in(&other, SHOP, "ada").await;
    assert_eq!(press(&other, SHOP, &question).send().await.status, 419);
    let forged = press(&browser, SHOP, &question).header("sec-fetch-site", "same-site");
    assert_eq!(forged.body(FORM, "_token=x", 99).send().await.status, 419);
    app.wait(601);
    assert_eq!(press(&browser, SHOP, &question).send().await.status, 419);
}

#[tokio::test]
async fn several_old_tabs_each_keep_their_form_up_to_a_limit() {
    let (app, mut pages) = (sites().await, Vec::new());
    let browser = behind(&app).await;
    for _ in 0..4 {
        pages.push(typed(&browser, "/notes").until("/_sessionary/form").await);
        app.wait(1);
    }
    assert!(!pages.remove(0).send().await.text().contains("Continue"));
    for page in pages {
        assert_eq!(press(&browser, SHOP, &page.send().await).send().await.text(), TYPED);
    }
}
