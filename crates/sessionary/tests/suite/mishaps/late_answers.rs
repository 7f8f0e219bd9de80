//! An answer that reaches the browser after a later one.

use super::*;

#[tokio::test]
async fn a_refresh_that_overtakes_a_login_does_not_undo_it() {
    let app = App::new(&[]).await;
    let browser = shopper(&app).await;
    app.wait(120);
    let (old, refresh) =
        (browser.id(HOST), browser.fetch("GET", "/").answer(async |_| Ok(())).await);
    browser.form("/login").run(remembering("ada")).await;
    refresh.arrive().await;
    assert_eq!(browser.id(HOST), old);

    app.wait(LIFETIME / 2);
    assert_eq!(shown(&browser).await, json!(["ada", ["tea"]]));
    assert_ne!(browser.id(HOST), old, "the session cookie is put right");
}

#[tokio::test]
async fn a_recall_that_overtakes_a_login_undoes_neither_it_nor_its_token() {
    let app = App::new(&[]).await;
    let browser = remembered(&app, "ada").await;
    app.wait(2 * LIFETIME);
    let recall = browser.fetch("GET", "/").answer(async |_| Ok(())).await;
    browser.form("/login").run(remembering("bo")).await;
    recall.arrive().await;
    for _ in 0..2 {
        assert_eq!(browser.page("/").user().await.as_deref(), Some("bo"));
        app.wait(2 * LIFETIME);
    }
}

#[tokio::test]
async fn a_first_write_that_overtakes_a_login_does_not_undo_it() {
    let browser = App::new(&[]).await.browser();
    let write = browser.fetch("POST", "/").answer(async |session| session.put("seen", 1)).await;
    browser.form("/login").run(async |session| session.login("ada").await).await;
    write.arrive().await;
    assert_eq!(browser.page("/").user().await.as_deref(), Some("ada"));
}

#[tokio::test]
async fn a_logout_leaves_none_of_our_cookies() {
    let app = App::new(&[]).await;
    let browser = remembered(&app, "ada").await;
    browser.form("/").run(async |session| session.regenerate().await).await;
    browser.form("/logout").run(async |session| session.logout().await).await;
    app.wait(600);
    assert_eq!(browser.cookies(HOST), []);
}

#[tokio::test]
async fn a_refresh_that_overtakes_a_logout_does_not_displace_the_next_session() {
    let app = App::new(&[]).await;
    let browser = remembered(&app, "ada").await;
    app.wait(120);
    let refresh = browser.fetch("GET", "/").answer(async |_| Ok(())).await;
    browser.form("/logout").run(async |session| session.logout().await).await;
    browser.form("/cart").run(async |session| session.push("cart", "jam")).await;
    refresh.arrive().await;
    assert_eq!(shown(&browser).await, json!([null, ["jam"]]));
}

#[tokio::test]
async fn a_refresh_that_overtakes_a_logout_does_not_hold_up_the_next_login() {
    let app = App::new(&[]).await;
    let browser = remembered(&app, "ada").await;
    app.wait(120);
    let refresh = browser.fetch("GET", "/").answer(async |_| Ok(())).await;
    browser.form("/logout").run(async |session| session.logout().await).await;
    refresh.arrive().await;
    browser.form("/login").run(remembering("bo")).await;
    assert_eq!(shown(&browser).await, json!(["bo", null]));
}

#[tokio::test]
async fn a_recall_that_joins_a_live_session_brings_the_guests_data() {
    let app = App::new(&[]).await;
    let (owner, guest) = (remembered(&app, "ada").await, shopper(&app).await);
    let more = async |session: &Session| {
        session.push("cart", "jam")?;
        session.put("theme", "dark")
    };
    guest.form("/cart").run(more).await;
    guest.set_cookie(HOST, REMEMBER, &owner.cookie(HOST, REMEMBER).unwrap());
    assert_eq!(shown(&guest).await, json!(["ada", ["tea", "tea", "jam"]]));
    assert_eq!(owner.page("/").read("theme").await, "dark");
}
