//! Ids are unguessable, and nothing gives them or their like away.

use std::collections::HashSet;

use sessionary::Login;

use crate::harness::{App, COOKIE, KEY, NEW_KEY, Outcome};

#[tokio::test]
async fn ids_are_long_and_random() {
    let (app, mut seen) = (App::new(&[]).await, HashSet::new());
    for _ in 0..2000 {
        let id = app.browser().page("/").run(async |session| Ok(session.id())).await;
        seen.extend(id.as_str().chars().enumerate());
    }
    // Each of 62 characters in each of 40 places; chance misses one less than once in 10^10 runs.
    assert_eq!(seen.len(), 62 * 40);
}

#[tokio::test]
async fn debug_output_shows_no_secret() -> Outcome {
    let settings = [
        ("APP_PREVIOUS_KEYS", NEW_KEY.1),
        ("DB_URL", "pgsql://app:s3cret@db/app"),
        ("REDIS_PASSWORD", "s3cret"),
    ];
    let app = App::new(&settings).await;
    let (browser, login) = (app.browser(), Login::new(7).remember(true).password_hash("s3cret"));
    let session = browser.form("/").open().await;
    session.put("card", "s3cret")?;
    session.login(login.clone()).await?;
    let (id, token, devices) = (session.id(), session.token(), session.devices()?);
    let mut shown = format!(
        "{:?} {:?} {:?} {id:?} {login:?} {devices:?}",
        *session,
        session.auth(),
        session.cache()
    );
    let reply = session.finish().await;

    let (mut head, _) = browser.page("/").leave().into_parts();
    let exchange = app.sessions.begin(&mut head, None);
    shown +=
        &format!("{exchange:?} {:?} {:?} {:?}", reply.headers, app.sessions, app.sessions.config());
    shown += &format!("{:?} {:?}", devices.list().await?, app.sessions.inspect(id).await?);
    let cookie = browser.cookie("app.test", COOKIE).unwrap();
    for secret in [id.as_str(), &token, &cookie, KEY, NEW_KEY.1, "s3cret"] {
        assert!(!shown.contains(secret), "{secret} is in {shown}");
    }
    Ok(())
}

#[tokio::test]
async fn a_remember_me_cookie_is_never_too_long_for_a_browser() {
    let browser = App::new(&[]).await.browser();
    // The jar refuses what a browser would. Control characters take the most room.
    let log_in = async |length| {
        let session = browser.form("/").open().await;
        let outcome = session.login(Login::new("\u{1}".repeat(length)).remember(true)).await;
        session.finish().await;
        outcome
    };
    for length in [0, 256, 25_500] {
        assert!(log_in(length).await.unwrap_err().to_string().contains("1 to 255 bytes"));
    }
    log_in(255).await.unwrap();
    assert!(browser.cookie("app.test", &format!("{COOKIE}_remember")).is_some());
}
