//! Changing the id, and what requests with the old one get.

use serde_json::Value::Null;
use sessionary::{Error, Refusal, wire::names::login_key};

use crate::harness::{App, Browser, COOKIE, Outcome};

async fn with_cart() -> (App, Browser) {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.push("cart", "tea")).await;
    (app, browser)
}

#[tokio::test]
async fn a_login_keeps_the_data_and_changes_the_id_and_the_token() -> Outcome {
    let (app, browser) = with_cart().await;
    let login = browser.form("/login").open().await;
    let (id, token) = (login.id(), login.token());
    login.login(7).await?;
    login.finish().await;

    let page = browser.page("/").open().await;
    assert!(page.id() != id && page.token() != token);
    assert_eq!(
        (page.get("cart.0")?, page.get(&login_key("web"))?),
        (Some("tea".to_owned()), Some(7))
    );
    assert_eq!(app.record(id).await, None);
    Ok(())
}

#[tokio::test]
async fn a_logout_leaves_nothing_and_clears_the_cookie() -> Outcome {
    let (app, browser) = with_cart().await;
    browser.form("/login").run(async |session| session.login(7).await).await;
    let thief = browser.copy();
    browser.form("/logout").run(async |session| session.logout().await).await;
    assert_eq!((browser.id("app.test"), app.records().await), (None, 0));
    assert_eq!(thief.page("/").user().await, None);
    Ok(())
}

#[tokio::test]
async fn a_message_flashed_after_a_logout_reaches_the_next_page() -> Outcome {
    let (_, browser) = with_cart().await;
    browser.form("/login").run(async |session| session.login(7).await).await;
    let logout = browser.form("/logout").open().await;
    logout.logout().await?;
    logout.flash("status", "Bye")?;
    logout.finish().await;
    assert_eq!(browser.page("/").read("status").await, "Bye");
    assert_eq!(browser.page("/").read("cart").await, Null);
    Ok(())
}

#[tokio::test]
async fn putting_or_flushing_a_login_key_changes_the_id_too() {
    let (_, browser) = with_cart().await;
    let guest = browser.copy();
    browser.form("/").run(async |session| session.put(&login_key("web"), 7)).await;
    assert_eq!(
        (browser.page("/").user().await.as_deref(), guest.page("/").user().await),
        (Some("7"), None)
    );

    let slow = browser.form("/").open().await;
    browser
        .form("/")
        .run(async |session| {
            session.flush();
            Ok(())
        })
        .await;
    assert!(matches!(slow.put("late", 1).and(slow.save().await), Err(Error::Ended)));
    assert_eq!(browser.page("/").user().await, None);
}

#[tokio::test]
async fn an_id_with_no_record_is_never_adopted() -> Outcome {
    let app = App::new(&[]).await;
    let (browser, chosen) = (app.browser(), "A".repeat(40));
    browser.set_cookie("app.test", COOKIE, &app.seal(&chosen));
    let page = browser.page("/").open().await;
    assert_eq!(page.refusal(), Some(Refusal::Expired));
    page.put("a", 1)?;
    page.finish().await;
    assert_ne!(browser.id("app.test").unwrap().as_str(), chosen);
    Ok(())
}

#[tokio::test]
async fn requests_that_left_before_a_login_cannot_replace_its_cookie() -> Outcome {
    let (app, browser) = with_cart().await;
    let late = browser.copy();
    browser.form("/login").run(async |session| session.login(7).await).await;

    for call in [late.fetch("GET", "/poll"), late.page("/")] {
        let request = call.open().await;
        assert!(request.missing("cart"));
        request.put("seen", true)?;
        assert!(request.finish().await.cookies().is_empty());
    }
    let post = late.form("/").send().await;
    assert_eq!((post.status, post.cookies().len()), (419, 0));

    // A browser that never got the new cookie is not locked out.
    app.wait(11);
    late.page("/").run(async |session| session.put("seen", true)).await;
    assert_eq!(late.form("/").read("seen").await, true);
    assert_eq!(late.page("/").user().await, None);
    Ok(())
}

#[tokio::test]
async fn regenerate_changes_the_token_and_migrate_keeps_it() -> Outcome {
    let session = with_cart().await.1.form("/").open().await;
    let (id, token) = (session.id(), session.token());
    session.migrate().await?;
    assert!(session.id() != id && session.token() == token);
    session.regenerate().await?;
    assert!(session.token() != token && session.has("cart"));
    Ok(())
}
