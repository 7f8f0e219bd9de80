//! Stores that fail half-way, hold damage, or serve apps with different lifetimes.

use sessionary::store::{Key, Kind, Store, Write};

use super::*;

/// A change of id waits out an outage for a multiple of this.
const IMPATIENT: (&str, &str) = ("SESSIONARY_STORE_TIMEOUT", "0.02");

#[tokio::test]
async fn whoever_is_shown_as_signed_out_after_a_failed_logout_stays_so() {
    let mut shown_out = 0;
    for calls in 1.. {
        let app = App::new(&[]).await;
        let browser = remembered(&app, "ada").await;
        app.store.fail_after(calls);
        let status = browser.form("/logout").status(async |session| session.logout().await).await;
        app.store.recover();
        if browser.page("/").user().await.is_none() {
            shown_out += 1;
            app.wait(11);
            assert_eq!(browser.page("/").user().await, None, "after {calls} calls");
        }
        if status == 200 {
            return assert!(shown_out > 1);
        }
    }
}

#[tokio::test]
async fn a_login_that_fails_at_any_call_costs_no_session() {
    // A store that has stopped answering may still apply the call that it had got.
    for applies_last in [false, true] {
        for calls in 1.. {
            let app = App::new(&[IMPATIENT]).await;
            let browser = shopper(&app).await;
            app.store.fail_after(calls);
            app.store.apply_first_failure(applies_last);
            let status = browser.form("/login").status(remembering("ada")).await;
            app.store.recover();
            assert_eq!(browser.page("/").read("cart").await, json!(["tea"]), "after {calls} calls");
            if status == 200 {
                assert!(calls > 5);
                break;
            }
        }
    }
}

#[tokio::test]
async fn an_app_with_a_short_lifetime_does_not_shorten_a_users_index() {
    let long = App::new(&[]).await;
    let short = long.beside(&[("SESSION_LIFETIME", "0.5")]).await;
    let log_in = async |browser: &Browser| {
        browser.form("/login").run(async |session| session.login("ada").await).await;
    };
    let phone = long.browser();
    log_in(&phone).await;
    log_in(&short.browser()).await;
    long.wait(13 * 60);
    assert_eq!(long.sessions.devices("ada").revoke_all().await.unwrap(), 1);
    assert_eq!(phone.page("/").user().await, None);

    // The same when the session itself began on the short one.
    let tablet = short.browser();
    log_in(&tablet).await;
    long.wait(20);
    let tablet = tablet.on(&long);
    tablet.form("/cart").run(async |session| session.push("cart", "tea")).await;
    long.wait(13 * 60);
    assert_eq!(long.sessions.devices("ada").revoke_all().await.unwrap(), 1);
}

#[tokio::test]
async fn a_login_and_a_logout_get_past_a_damaged_record() {
    let app = App::new(&[]).await;
    let damaged = async || {
        let browser = remembered(&app, "ada").await;
        let (id, store) = (browser.id(HOST).unwrap(), &app.store.inner);
        let key = Key::new(Kind::Session, id.as_str());
        let whole = store.load(&[key]).await.unwrap().remove(0).unwrap();
        let torn = Write::new(&whole.value[..20], whole.expires_at);
        assert!(store.swap(key, Some(&whole), Some(torn)).await.unwrap());
        browser
    };

    let browser = damaged().await;
    assert_eq!(browser.page("/").send().await.status, 500);
    assert_eq!(browser.form("/cart").send().await.status, 500);
    browser.form("/logout").run(async |session| session.logout().await).await;
    assert_eq!((browser.page("/").user().await, devices(&app, "ada").await), (None, 0));

    for opens_the_form_first in [false, true] {
        let browser = damaged().await;
        if opens_the_form_first {
            browser.page("/login").run(async |session| Ok(session.token())).await;
        }
        browser.form("/login").run(remembering("bo")).await;
        assert_eq!(browser.page("/").user().await.as_deref(), Some("bo"));
        assert_eq!(devices(&app, "ada").await, 0);
    }
}
