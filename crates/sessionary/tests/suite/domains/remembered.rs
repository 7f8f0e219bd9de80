//! A remember-me token grants its own login, and nothing else that the device's session holds.

use std::time::Duration;

use super::*;
use crate::harness::COOKIE;

const RECENTLY: Duration = Duration::from_secs(900);

/// Another browser, with a copy of nothing but the remember-me cookie on `site`.
fn with_token_of(app: &App, browser: &Browser, site: &str) -> Browser {
    let (copy, name) = (app.browser(), format!("{COOKIE}_remember"));
    let token = browser.cookie(host(site), &name).unwrap();
    copy.set_cookie(host(site), &name, &token);
    copy
}

#[tokio::test]
async fn a_token_does_not_lead_to_another_guards_login() {
    for app in [App::new(&[]).await, sites().await] {
        let owner = app.browser();
        log_in_for_good(&owner, HUB, "ada").await;
        let copy = with_token_of(&app, &owner, HUB);
        let admin = async |browser: &Browser| {
            let page = browser.page(HUB);
            page.run(async |session| Ok(session.guard("admin").user())).await
        };
        owner.form(HUB).run(async |session| session.guard("admin").login(1).await).await;
        assert_eq!(admin(&copy).await, None);
        assert_eq!(admin(&owner).await, Some(1.into()));

        // The token is kept, and works again once the session holds no more than it grants.
        owner.form(HUB).run(async |session| session.guard("admin").logout().await).await;
        assert_eq!(copy.page(HUB).user().await.as_deref(), Some("ada"));
    }
}

#[tokio::test]
async fn a_late_handshake_does_not_take_a_later_logins_token() {
    let app = sites().await;
    let browser = app.browser();
    log_in_for_good(&browser, SHOP, "bo").await;
    let mut merge = browser.page(SHOP).until("/_sessionary/merge").await;
    let late = app.start(merge.leave()).await.err().unwrap();
    log_in_for_good(&browser, HUB, "ada").await;
    assert_from(SHOP, &browser, Some("ada")).await;
    merge.arrive(&late);
    for _ in 0..2 {
        app.wait(2 * crate::harness::LIFETIME);
        assert_everywhere(&browser, Some("ada")).await;
    }
}

#[tokio::test]
async fn a_token_does_not_lead_to_a_confirmed_password() {
    for app in [App::new(&[]).await, sites().await] {
        let owner = app.browser();
        log_in_for_good(&owner, HUB, "ada").await;
        let copy = with_token_of(&app, &owner, HUB);
        let confirm = owner.form(HUB).run(async |session| {
            session.confirm_password();
            session.regenerate().await
        });
        confirm.await;
        for _ in 0..2 {
            let page = copy.page(HUB).open().await;
            assert_eq!(page.user(), Some("ada".into()));
            assert!(!page.password_confirmed_within(RECENTLY));
            page.finish().await;
        }
    }
}

#[tokio::test]
async fn a_recall_inherits_no_confirmation_from_the_guest() {
    let app = App::new(&[]).await;
    let owner = app.browser();
    log_in_for_good(&owner, HUB, "ada").await;
    app.wait(2 * crate::harness::LIFETIME);

    // This is what Laravel's `Auth::logout()` leaves of somebody's own, confirmed login.
    let other = app.browser();
    let confirm = other.form(HUB).run(async |session| {
        session.confirm_password();
        Ok(())
    });
    confirm.await;
    let copy = with_token_of(&app, &owner, HUB);
    copy.set_cookie(host(HUB), COOKIE, &other.cookie(host(HUB), COOKIE).unwrap());
    let page = copy.page(HUB).open().await;
    assert_eq!(page.user(), Some("ada".into()));
    assert!(!page.password_confirmed_within(RECENTLY));
}
