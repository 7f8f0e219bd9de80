//! Tabs of one browser, interleaved at random: each request leaves, is served, is committed and
//! arrives at a moment of the seed's choosing.

use axum::{extract::Request, response::Response};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::*;
use crate::harness::{Call, Handling, LIFETIME};

#[derive(Clone, Copy, PartialEq)]
enum Action {
    View,
    LogIn,
    LogOut,
}

enum Stage {
    Ready,
    Sent(Request),
    InHandler(Handling),
    Answered(Response),
}

/// `SESSIONARY_TEST_SEEDS` makes a longer run. A failed test prints the steps of its last seed.
fn seeds() -> impl Iterator<Item = StdRng> {
    let count = std::env::var("SESSIONARY_TEST_SEEDS").map_or(200, |count| count.parse().unwrap());
    (0..count).inspect(|seed| println!("seed {seed}")).map(StdRng::seed_from_u64)
}

fn any_site(rng: &mut StdRng) -> &'static str {
    ALL[rng.random_range(0..ALL.len())]
}

fn views(browser: &Browser, rng: &mut StdRng) -> Vec<(Call, Action)> {
    (0..rng.random_range(2..=4)).map(|_| (browser.page(any_site(rng)), Action::View)).collect()
}

/// Runs the tabs to their ends, each of which must be a success.
async fn interleave(app: &App, tabs: Vec<(Call, Action)>, rng: &mut StdRng) {
    let mut tabs: Vec<_> = tabs
        .into_iter()
        .enumerate()
        .map(|(tab, (call, action))| (tab, call, action, Stage::Ready))
        .collect();
    while !tabs.is_empty() {
        let (tab, mut call, action, stage) = tabs.swap_remove(rng.random_range(0..tabs.len()));
        let note = |step: &str| println!("  tab {tab} {step} {}{}", call.host(), call.url.path());
        let next = match stage {
            Stage::Ready => {
                note("asks");
                Stage::Sent(call.leave())
            }
            Stage::Sent(request) => {
                note("reaches");
                app.start(request).await.map_or_else(Stage::Answered, Stage::InHandler)
            }
            Stage::InHandler(handling) => {
                note(if action == Action::View { "is rendered by" } else { "logs in or out on" });
                match action {
                    Action::View => drop(handling.session.token()),
                    Action::LogIn => handling.session.login("ada").await.unwrap(),
                    Action::LogOut => handling.session.logout().await.unwrap(),
                }
                Stage::Answered(handling.finish().await)
            }
            Stage::Answered(response) => {
                note("hears from");
                if !call.arrive(&response) {
                    assert_eq!(response.status(), 200);
                    continue;
                }
                Stage::Ready
            }
        };
        tabs.push((tab, call, action, next));
    }
}

#[tokio::test]
async fn tabs_in_a_fresh_browser_end_with_one_session() {
    for mut rng in seeds() {
        let app = sites().await;
        let browser = app.browser();
        interleave(&app, views(&browser, &mut rng), &mut rng).await;
        assert_from(any_site(&mut rng), &browser, None).await;
    }
}

#[tokio::test]
async fn tabs_that_follow_a_login_or_a_logout_all_see_it() {
    for mut rng in seeds() {
        let app = sites().await;
        let browser = joined(&app).await;
        log_in(&browser, any_site(&mut rng), "ada").await;
        interleave(&app, views(&browser, &mut rng), &mut rng).await;
        assert_from(any_site(&mut rng), &browser, Some("ada")).await;

        log_out(&browser, any_site(&mut rng)).await;
        interleave(&app, views(&browser, &mut rng), &mut rng).await;
        assert_from(any_site(&mut rng), &browser, None).await;
    }
}

#[tokio::test]
async fn a_login_and_a_logout_hold_among_tabs_that_are_loading() {
    for mut rng in seeds() {
        let (app, site) = (sites().await, any_site(&mut rng));
        let browser = app.browser();
        browser.page(site).send().await;
        for (action, user) in [(Action::LogIn, Some("ada")), (Action::LogOut, None)] {
            // After a minute, any answer may renew the cookie.
            app.wait(rng.random_range(0..2) * 90);
            let mut tabs = views(&browser, &mut rng);
            tabs.push((browser.form(site), action));
            interleave(&app, tabs, &mut rng).await;
            assert_from(any_site(&mut rng), &browser, user).await;
        }
    }
}

#[tokio::test]
async fn restored_tabs_of_a_remembered_device_join_one_session() {
    for mut rng in seeds() {
        let (app, site) = (sites().await, any_site(&mut rng));
        let browser = joined(&app).await;
        log_in_for_good(&browser, site, "ada").await;
        browser.page(site).send().await;
        app.wait(LIFETIME * 2);

        interleave(&app, views(&browser, &mut rng), &mut rng).await;
        assert_from(any_site(&mut rng), &browser, Some("ada")).await;
        assert_eq!(app.sessions.devices("ada").list().await.unwrap().len(), 1);
    }
}
