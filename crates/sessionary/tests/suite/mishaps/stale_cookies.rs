//! Cookies that are left over from other settings.

use super::*;
use crate::harness::{KEY, NEW_KEY};

#[tokio::test]
async fn a_dead_remember_me_cookie_does_not_hide_a_good_one() {
    let app = App::new(&[]).await;
    let dead = remembered(&app, "ada").await.cookie(HOST, REMEMBER).unwrap();
    app.sessions.devices("ada").revoke_all().await.unwrap();
    let good = remembered(&app, "ada").await.cookie(HOST, REMEMBER).unwrap();
    for values in [[&dead, &good], [&good, &dead], [&"junk".into(), &good]] {
        let header = values.map(|value| format!("{REMEMBER}={value}")).join("; ");
        let page = app.browser().page("/").header("cookie", &header).open().await;
        assert_eq!(page.user(), Some("ada".into()));
        assert!(page.finish().await.cookie(REMEMBER).is_none());
    }
}

#[tokio::test]
async fn a_logout_ends_every_token_that_the_browser_sends() {
    let app = App::new(&[]).await;
    let (other, browser) = (remembered(&app, "bo").await, remembered(&app, "ada").await);
    let header = format!("{REMEMBER}={}", other.cookie(HOST, REMEMBER).unwrap());
    let logout = browser.form("/logout").header("cookie", &header);
    logout.run(async |session| session.logout().await).await;
    assert_eq!((devices(&app, "ada").await, devices(&app, "bo").await), (0, 0));
}

#[tokio::test]
async fn an_active_devices_cookies_all_move_to_a_new_key() {
    let old = App::new(&[]).await;
    let both = old.beside(&[NEW_KEY, ("APP_PREVIOUS_KEYS", KEY)]).await;
    let new = old.beside(&[NEW_KEY]).await;
    let browser = remembered(&old, "ada").await;
    let before = browser.cookies(HOST);
    browser.on(&both).page("/").send().await;
    assert!(before.iter().any(|(name, _)| name.starts_with(&format!("{COOKIE}_next_"))));
    assert!(browser.cookies(HOST).iter().all(|cookie| !before.contains(cookie)));

    old.wait(2 * LIFETIME);
    assert_eq!(browser.on(&new).page("/").user().await.as_deref(), Some("ada"));
}

#[tokio::test]
async fn a_token_from_before_a_second_login_never_joins_it() {
    for calls in 1.. {
        let app = App::new(&[("SESSIONARY_STORE_TIMEOUT", "0.01")]).await;
        let (owner, thief) = (remembered(&app, "ada").await, app.browser());
        let old = owner.id(HOST);
        thief.set_cookie(HOST, REMEMBER, &owner.cookie(HOST, REMEMBER).unwrap());
        app.store.fail_after(calls);
        let status = owner.form("/login").status(remembering("ada")).await;
        app.store.recover();
        thief.page("/").send().await;
        assert!(owner.id(HOST) == old || thief.id(HOST) != owner.id(HOST), "after {calls} calls");
        if status == 200 {
            return assert!(calls > 5);
        }
    }
}
