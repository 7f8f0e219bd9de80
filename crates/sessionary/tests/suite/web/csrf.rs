//! Forged requests, and honest ones that look like them.

use axum::{Router, extract::Multipart, routing::post};
use serde_json::Value as Json;
use sessionary::{Error, Refusal, Route};

use crate::harness::{App, Browser, COOKIE, Outcome, vectors};

const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data; boundary=\"edge\"";

async fn with_token(app: &App) -> (Browser, String) {
    let browser = app.browser();
    let token = browser.page("/").run(async |session| Ok(session.token())).await;
    (browser, token)
}

fn multipart(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let part = |(disposition, content): &(&str, &[u8])| {
        [
            format!("--edge\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").as_bytes(),
            content,
            b"\r\n",
        ]
        .concat()
    };
    parts.iter().flat_map(part).chain(*b"--edge--\r\n").collect()
}

#[tokio::test]
async fn the_verdicts_are_those_of_laravel_13() {
    let laravel = &vectors("http")["csrf"][0];
    let text = |json: &Json| json.as_str().unwrap().to_owned();
    for case in laravel["cases"].as_array().unwrap() {
        let mode = match case["mode"].as_str() {
            Some("allow_same_site") => ("SESSIONARY_CSRF_SAME_SITE", "true"),
            Some("origin_only") => ("SESSIONARY_CSRF", "origin"),
            _ => ("SESSIONARY_CSRF", "token"),
        };
        let app = App::new(&[mode, ("APP_KEY", &text(&laravel["app_key"]))]).await;
        let (browser, _) =
            app.plant(format!(r#"{{"_token":{}}}"#, laravel["session_token"]).as_bytes()).await;

        let mut call =
            browser.call(&text(&case["method"]), case["url"].as_str().unwrap_or("/page"));
        for (name, value) in case["headers"].as_object().into_iter().flatten() {
            call = call.header(name, &text(value));
        }
        call = match &case["params"]["_token"] {
            Json::String(token) => call.body(FORM, format!("_token={token}"), 7),
            Json::Array(tokens) => call.body(FORM, format!("_token%5B%5D={}", text(&tokens[0])), 7),
            _ if case["json"].is_object() => {
                call.body("application/json", case["json"].to_string(), 7)
            }
            _ => call,
        };
        let reply = call.send().await;

        // On purpose: Laravel drops the cookie's prefix unread, so any cookie of the app would do.
        let is_stricter = case["case"] == "X-XSRF-TOKEN with 41 arbitrary prefix bytes";
        match case["result"].as_str().unwrap() {
            "pass" if !is_stricter => {
                assert_eq!(reply.status, 200, "{case}");
                assert_eq!(
                    reply.cookie("XSRF-TOKEN").is_some(),
                    case["sets_xsrf_cookie"],
                    "{case}"
                );
            }
            "OriginMismatchException" => assert_eq!(reply.status, 403, "{case}"),
            _ => assert_eq!(reply.status, 419, "{case}"),
        }
    }
}

#[tokio::test]
async fn the_handler_gets_every_byte_of_the_body() {
    let (browser, token) = with_token(&App::new(&[]).await).await;
    let file: Vec<u8> = (0..=255).cycle().take(3000).chain(*b"\r\n--edg").collect();
    let (field, upload) =
        (("name=\"_token\"", token.as_bytes()), ("name=\"photo\"; filename=\"a.png\"", &file[..]));
    let bodies = [
        (FORM, format!("a=1&_token={token}&b=%FF").into_bytes()),
        (
            "application/json; charset=utf-8",
            format!(r#"{{"a":[1],"_token":"{token}"}}"#).into_bytes(),
        ),
        (MULTIPART, multipart(&[field, upload])),
        (MULTIPART, multipart(&[upload, field])),
    ];
    for (content_type, body) in bodies {
        for piece in [1, 5, 64, usize::MAX] {
            let reply =
                browser.call("POST", "/plain").body(content_type, &body, piece).send().await;
            assert_eq!(
                (reply.status, &reply.body[..]),
                (200, &body[..]),
                "{content_type} in pieces of {piece}"
            );
        }
    }
}

#[tokio::test]
async fn an_upload_after_the_token_may_be_of_any_size() {
    let app = App::new(&[("SESSIONARY_CSRF_MAX_BODY", "4096")]).await;
    let (browser, token) = with_token(&app).await;
    let measure = async |mut form: Multipart| {
        form.next_field().await.unwrap();
        form.next_field().await.unwrap().unwrap().bytes().await.unwrap().len().to_string()
    };
    let browser = browser
        .on(&app.serving(Router::new().route("/", post(measure)).layer(app.sessions.layer())));
    let (field, upload) = (
        ("name=\"_token\"", token.as_bytes()),
        ("name=\"photo\"; filename=\"a\"", &[7; 409_600][..]),
    );

    assert_eq!(
        browser
            .call("POST", "/")
            .body(MULTIPART, multipart(&[field, upload]), 1024)
            .send()
            .await
            .text(),
        "409600"
    );
    let reply =
        browser.call("POST", "/").body(MULTIPART, multipart(&[upload, field]), 1024).send().await;
    assert_eq!(reply.status, 413);
    assert!(reply.text().contains("SESSIONARY_CSRF_MAX_BODY"));
}

#[tokio::test]
async fn a_file_called_token_is_no_token() {
    let (browser, token) = with_token(&App::new(&[]).await).await;
    let body = multipart(&[("name=\"_token\"; filename=\"t\"", token.as_bytes())]);
    assert_eq!(browser.call("POST", "/").body(MULTIPART, body, 64).send().await.status, 419);
}

#[tokio::test]
async fn a_second_tabs_login_form_passes_and_a_real_failure_says_what_to_do() {
    let (browser, stale) = with_token(&App::new(&[]).await).await;
    browser.form("/login").run(async |session| session.login(7).await).await;
    let body = format!("_token={stale}");
    assert_eq!(browser.form("/login").body(FORM, &body, 99).send().await.status, 200);

    let refused = browser.call("POST", "/login").body(FORM, &body, 99).send().await;
    assert_eq!(refused.status, 419);
    assert!(refused.text().contains("reload the page"));
    let fresh = refused.cookie("XSRF-TOKEN").unwrap().value().replace("%3D", "=");
    assert_eq!(
        browser.call("POST", "/login").header("x-xsrf-token", &fresh).send().await.status,
        200
    );
}

#[tokio::test]
async fn only_exempt_routes_go_unchecked() {
    let app =
        App::with(&[], |builder| builder.route("/webhooks/*", Route::new().without_csrf())).await;
    for (path, status) in [
        ("/webhooks/stripe", 200),
        ("/webhooks", 419),
        ("/x/webhooks/stripe", 419),
        ("/plain", 419),
    ] {
        assert_eq!(app.browser().call("POST", path).send().await.status, status, "{path}");
    }
}

#[tokio::test]
async fn a_post_from_a_payment_page_does_not_replace_the_session() -> Outcome {
    let app = App::with(&[], |builder| {
        builder
            .route("/paid", Route::new().without_csrf())
            .route("/saml", Route::new().cross_site())
    })
    .await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;

    let post = browser.form("/paid").cross_site().open().await;
    assert_eq!(post.refusal(), Some(Refusal::CrossSite));
    post.flash("status", "Paid")?;
    assert!(matches!(post.save().await, Err(Error::Refused(Refusal::CrossSite))));
    post.logout().await?;
    assert!(post.finish().await.cookies().is_empty());
    // Over plain http, the Origin header tells.
    let post =
        app.browser().call("POST", "/paid").header("origin", "https://pay.example").open().await;
    assert_eq!(post.refusal(), Some(Refusal::CrossSite));
    assert_eq!(browser.page("/").user().await.as_deref(), Some("7"));

    let post = browser.form("/saml").cross_site().open().await;
    post.login(8).await?;
    assert!(post.finish().await.cookie(COOKIE).is_some());
    assert_eq!(browser.page("/").user().await.as_deref(), Some("8"));
    Ok(())
}
