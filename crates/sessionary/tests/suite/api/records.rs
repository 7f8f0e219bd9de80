//! When the store is called, and what a record holds afterwards.

use sessionary::{Refusal, Route};

use crate::harness::{App, COOKIE, LIFETIME, Outcome};

#[tokio::test]
async fn visitors_who_store_nothing_leave_nothing() {
    let app = App::with(&[], |builder| builder.route("/api/*", Route::new().stateless())).await;
    let browser = app.browser();
    for _ in 0..10_000 {
        assert!(browser.page("/").send().await.cookies().is_empty());
    }
    assert_eq!((app.store.take_counts(), app.records().await), ((0, 0), 0));
}

#[tokio::test]
async fn a_route_without_sessions_never_calls_the_store() -> Outcome {
    let app = App::with(&[], |builder| {
        builder
            .route("/api/*", Route::new().stateless())
            .route_if(|request| request.headers.contains_key("x-api-key"), Route::new().stateless())
    })
    .await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    app.wait(600);
    app.store.take_counts();

    for call in
        [browser.call("POST", "/api/orders"), browser.call("POST", "/").header("x-api-key", "k")]
    {
        let request = call.open().await;
        assert_eq!(request.user(), None);
        request.login(8).await?;
        assert_eq!((request.increment("calls")?, request.user()), (1, Some(8.into())));
        request.save().await?;
        request.logout().await?;
        assert!(request.finish().await.cookies().is_empty());
    }
    assert!(browser.page("/plain").send().await.cookies().is_empty());
    assert_eq!(app.store.take_counts(), (0, 0));
    Ok(())
}

#[tokio::test]
async fn reading_the_token_starts_a_session() {
    let browser = App::new(&[]).await.browser();
    let token = browser.page("/login").run(async |session| Ok(session.token())).await;
    assert_eq!(browser.page("/login").read("_token").await, token);
}

#[tokio::test]
async fn nothing_is_written_or_sent_until_something_changes_or_a_minute_passes() {
    let app = App::on_a_stopped_clock(&[]).await;
    let browser = app.browser();
    browser.page("/").run(async |session| session.put("theme", "dark")).await;
    app.store.take_counts();

    let page = browser.page("/").open().await;
    page.put("theme", "dark").unwrap();
    assert!(page.finish().await.cookies().is_empty());
    assert_eq!(app.store.take_counts(), (1, 0));

    app.wait(60);
    assert!(browser.page("/").send().await.cookie(COOKIE).is_some());
    assert_eq!(app.store.take_counts(), (1, 1));
    assert!(browser.page("/").send().await.cookies().is_empty());
    assert_eq!(app.store.take_counts(), (1, 0));
}

#[tokio::test]
async fn a_session_lasts_while_it_is_used_and_no_longer() {
    let app = App::new(&[("SESSION_EXPIRE_ON_CLOSE", "true")]).await;
    let browser = app.browser();
    browser.page("/").run(async |session| session.put("theme", "dark")).await;
    for _ in 0..3 {
        app.wait(LIFETIME - 70);
        assert_eq!(browser.page("/").read("theme").await, "dark");
    }
    app.wait(LIFETIME);
    assert_eq!(browser.page("/").open().await.refusal(), Some(Refusal::Expired));
}

#[tokio::test]
async fn an_outage_is_a_503_that_leaves_the_cookie_alone() -> Outcome {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(7).await).await;
    app.wait(600);

    let write = browser.form("/").open().await;
    write.put("a", 1)?;
    app.store.fail_after(0);
    for reply in [write.finish().await, browser.page("/").send().await] {
        assert_eq!((reply.status, reply.cookies().len()), (503, 0));
    }
    assert_eq!(browser.page("/plain").send().await.status, 200);
    app.store.recover();
    assert_eq!(browser.page("/").user().await.as_deref(), Some("7"));
    Ok(())
}

#[tokio::test]
async fn what_only_php_understands_survives_a_change_to_another_key() {
    let theirs: &[u8] = b"s:6:\"_token\";s:1:\"t\";s:4:\"cart\";O:4:\"Cart\":1:{s:7:\"\0*\0size\";E:8:\"Size:Big\";}s:4:\"same\";r:3;s:3:\"raw\";s:2:\"\xff\0\";";
    let app = App::new(&[("SESSION_SERIALIZATION", "json")]).await;
    let (browser, id) = app.plant(&[b"a:4:{", theirs, b"}"].concat()).await;
    browser.form("/").run(async |session| session.put("n", 1)).await;
    let ours = b"s:1:\"n\";i:1;s:6:\"_flash\";a:2:{s:3:\"old\";a:0:{}s:3:\"new\";a:0:{}}";
    assert_eq!(app.record(id).await.unwrap(), [b"a:6:{", theirs, ours, b"}"].concat());
}

#[tokio::test]
async fn old_records_open_after_a_change_of_serialization() {
    for (before, after, start) in [("php", "json", b'a'), ("json", "php", b'{')] {
        let app = App::new(&[("SESSION_SERIALIZATION", before)]).await;
        let browser = app.browser();
        browser.form("/").run(async |session| session.increment("n")).await;
        let browser = browser.on(&app.beside(&[("SESSION_SERIALIZATION", after)]).await);
        assert_eq!(browser.form("/").run(async |session| session.increment("n")).await, 2);
        assert_eq!(app.record(browser.id("app.test").unwrap()).await.unwrap()[0], start);
    }
}

#[tokio::test]
async fn an_unreadable_record_is_a_named_error_and_is_kept() {
    let cases: [(&[u8], &str, &str); 4] = [
        (b"a:2:{s:1:\"a\";", "false", "cannot be read"),
        (b"{\"a\":", "false", "cannot be read"),
        (b"a:0:{}", "true", "SESSION_ENCRYPT is on"),
        (b"eyJpdiI6IiJ9", "false", "SESSION_ENCRYPT is off"),
    ];
    for (record, encrypt, cause) in cases {
        let app = App::new(&[("SESSION_ENCRYPT", encrypt)]).await;
        let (browser, id) = app.plant(record).await;
        let reply = browser.page("/").send().await;
        assert_eq!((reply.status, reply.cookies().len()), (500, 0));
        assert!(reply.text().contains(cause), "{}", reply.text());
        assert_eq!(app.record(id).await.as_deref(), Some(record));
    }
}

#[tokio::test]
async fn expired_records_are_swept_in_the_background() {
    let app = App::new(&[("SESSIONARY_LOTTERY", "1/1")]).await;
    let (_, id) = app.plant(b"a:0:{}").await;
    app.wait(LIFETIME + 1);
    app.browser().form("/").run(async |session| session.put("a", 1)).await;
    for _ in 0..1000 {
        tokio::task::yield_now().await;
    }
    assert_eq!(app.record(id).await, None);
}
