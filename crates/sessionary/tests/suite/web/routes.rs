//! Which requests get a route's options, and which WebSockets get the session.

use sessionary::{Route, Sessions};

use crate::harness::{App, Browser, config};

#[tokio::test]
async fn a_routers_pattern_gives_its_paths_their_options() {
    let app = App::with(&[], |it| it.route("/hooks/{id}", Route::new().without_csrf())).await;
    for (path, status) in [("/hooks/7", 200), ("/hooks", 419), ("/hooks/7/8", 419)] {
        assert_eq!(app.browser().call("POST", path).send().await.status, status, "{path}");
    }
}

#[tokio::test]
async fn a_pattern_that_could_never_match_fails_the_build() {
    for pattern in ["/a/{id", "/a/id}", "/a/{id:[}"] {
        let builder = Sessions::builder(config(&[]).unwrap()).route(pattern, Route::new().block());
        assert!(builder.build().await.unwrap_err().to_string().contains(pattern));
    }
}

/// As Chrome opens it, with no `Sec-Fetch-Site`.
async fn socket(browser: &Browser, url: &str, origin: Option<&str>) -> Result<Option<String>, u16> {
    let call = browser.call("GET", url).header("upgrade", "WebSocket");
    let call = origin.into_iter().fold(call, |call, origin| call.header("origin", origin));
    let request = call.try_open().await.map_err(|reply| reply.status)?;
    Ok(request.user().map(|user| user.to_string()))
}

#[tokio::test]
async fn a_websocket_from_another_origin_is_checked_as_a_post_is() {
    let app = App::with(&[], |it| it.route("/public", Route::new().without_csrf())).await;
    let (browser, user) = (app.browser(), Ok(Some("7".to_owned())));
    let token = browser.form("/").run(async |it| it.login(7).await.map(|()| it.token())).await;

    for foreign in ["http://evil.app.test", "http://app.test:81", "null"] {
        assert_eq!(socket(&browser, "/", Some(foreign)).await, Err(419));
        assert_eq!(socket(&browser, &format!("/?_token={token}"), Some(foreign)).await, user);
        assert_eq!(socket(&browser, "/public", Some(foreign)).await, user);
    }
    for own in [Some("http://app.test"), Some("https://app.test"), None] {
        assert_eq!(socket(&browser, "/", own).await, user);
    }

    let strict = browser.on(&app.beside(&[("SESSIONARY_CSRF", "origin")]).await);
    assert_eq!(socket(&strict, "/", Some("http://evil.app.test")).await, Err(403));
    assert_eq!(socket(&strict, "/", Some("http://app.test")).await, user);
    let secure = browser.on(&app.beside(&[("APP_URL", "https://app.test")]).await);
    assert_eq!(socket(&secure, "/", Some("http://app.test")).await, Err(419));
}
