//! Requests that overlap, with their store calls held back by a seeded schedule.
//!
//! Each race runs for many users at once, and what must hold is checked when all have ended.

use futures_util::future::join_all;
use sessionary::{
    EventKind,
    testing::{TestClient, TestResponse},
};
use sessionary_testkit::Backend;
use tokio::join;

use super::{DAY, REMEMBER, World, handle, who, with_only, world};

super::on_every_store! {
    parallel_recalls_join_one_session,
    of_logins_that_race_for_one_place_one_survives,
    a_revocation_beats_changes_of_id,
    a_revocation_beats_recalls,
    a_logout_beats_recalls_and_changes_of_id,
    a_login_that_outlives_a_revocation_is_listed,
    a_change_of_password_beats_stolen_cookies,
}

fn users(backend: Backend) -> std::ops::Range<u32> {
    0..if backend == Backend::Memory { 120 } else { 12 }
}

/// Runs `race` on each of `browsers`, with its user.
async fn run<T>(
    world: &World,
    browsers: &[TestClient],
    race: impl AsyncFn(u32, &TestClient) -> T,
) -> Vec<T> {
    let mut outcomes = Vec::new();
    let numbered: Vec<_> = (0..).zip(browsers).collect();
    // A few at a time, so that the schedule decides the order, and not the wait for the processor.
    for (seed, some) in (0..).zip(numbered.chunks(6)) {
        world.store.shuffle(Some(seed));
        outcomes.extend(join_all(some.iter().map(|(user, browser)| race(*user, browser))).await);
    }
    world.store.shuffle(None);
    // Past the time in which a replaced id gets a throwaway session, which would hide a recall.
    world.wait_minutes(1);
    outcomes
}

async fn remembered(world: &World, backend: Backend) -> Vec<TestClient> {
    join_all(users(backend).map(|user| world.remembered(user))).await
}

/// A race may be lost, but never with a fault.
async fn post(browser: &TestClient, path: &str) -> TestResponse {
    let response = browser.post(path).await;
    if response.status() != 419 && response.status() != 409 {
        response.assert_status(200);
    }
    response
}

/// No browser is signed in, and the store has nothing with which one could be.
async fn assert_all_out(world: &World, browsers: &[TestClient]) {
    for (user, browser) in browsers.iter().enumerate() {
        assert_eq!(who(browser).await, "", "user {user}");
    }
    assert_eq!(world.sessions.revoke_everyone(drop).await.unwrap(), 0);
}

async fn parallel_recalls_join_one_session(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers = remembered(&world, backend).await;
    world.wait_minutes(DAY);
    world.take_events();
    run(&world, &browsers, async |user, browser| {
        let tabs: Vec<_> = (0..10).map(|_| with_only(browser, REMEMBER)).collect();
        for answer in join_all(tabs.iter().map(|tab| tab.post("/do/count").into_future())).await {
            answer.assert_status(200).assert_signed_in_as(user);
        }
        assert!(tabs.iter().all(|tab| world.id_of(tab) == world.id_of(&tabs[0])));
        assert_eq!(tabs[0].post("/do/count").await.text(), "11");
        assert_eq!(world.devices(user).await.len(), 1);
    })
    .await;
    assert_eq!(world.take_event_kinds(), vec![EventKind::Recall; browsers.len()]);
}

async fn of_logins_that_race_for_one_place_one_survives(backend: Backend) {
    for policy in ["end-oldest", "refuse"] {
        let limit = [("SESSIONARY_MAX_DEVICES", "1"), ("SESSIONARY_AT_MAX_DEVICES", policy)];
        let world = world(backend, &limit).await;
        let browsers: Vec<_> = users(backend).map(|_| world.browser()).collect();
        let races = run(&world, &browsers, async |user, browser| {
            let rivals = [browser.another(), browser.another(), browser.another()];
            rivals[0].get("/do/count").await;
            let (login, remember) =
                (format!("/do/login?user={user}"), format!("/do/login?user={user}&remember"));
            join!(post(&rivals[0], &login), post(&rivals[1], &login), post(&rivals[2], &remember));
            rivals
        });
        for (user, rivals) in (0..).zip(races.await) {
            let mut found = join_all(rivals.iter().map(who)).await;
            found.sort();
            assert_eq!(found, ["", "", &format!("{user}")], "{policy}");
            assert_eq!(world.devices(user).await.len(), 1);
        }
    }
}

async fn a_revocation_beats_changes_of_id(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers = remembered(&world, backend).await;
    // Due for a note of activity, which also writes to the index.
    world.wait_minutes(11);
    run(&world, &browsers, async |user, browser| {
        let (devices, device) = (world.sessions.devices(user), world.devices(user).await.remove(0));
        let revoke = async {
            match user % 2 {
                0 => devices.revoke(&device.handle).await.unwrap(),
                _ => assert_eq!(devices.revoke_all().await.unwrap(), 1),
            }
        };
        let regenerate = async || {
            for _ in 0..2 {
                post(browser, "/do/regenerate").await;
            }
        };
        join!(revoke, regenerate(), regenerate(), post(browser, "/do/count"));
    })
    .await;
    assert_all_out(&world, &browsers).await;
}

async fn a_revocation_beats_recalls(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers = remembered(&world, backend).await;
    world.wait_minutes(DAY);
    run(&world, &browsers, async |user, browser| {
        let devices = world.sessions.devices(user);
        let recall = || post(browser, "/do/count");
        let (ended, ..) = join!(devices.revoke_all(), recall(), recall(), recall());
        assert_eq!(ended.unwrap(), 1);
    })
    .await;
    assert_all_out(&world, &browsers).await;
}

async fn a_logout_beats_recalls_and_changes_of_id(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers = remembered(&world, backend).await;
    let tokens = run(&world, &browsers, async |user, browser| {
        let (token, device) = (with_only(browser, REMEMBER), handle(browser).await);
        let (logout, ..) = join!(
            post(browser, "/do/logout"),
            post(browser, "/do/regenerate"),
            post(&token, "/do/count"),
        );
        // It came with an id that had been replaced, and was told to try again.
        if logout.status() == 419 {
            world.sessions.devices(user).revoke(&device).await.unwrap();
        }
        token
    });
    assert_all_out(&world, &tokens.await).await;
    assert_all_out(&world, &browsers).await;
}

async fn a_login_that_outlives_a_revocation_is_listed(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers: Vec<_> = users(backend).map(|_| world.browser()).collect();
    run(&world, &browsers, async |user, browser| {
        if user % 2 == 0 {
            browser.get("/do/count").await;
        }
        let (devices, login) =
            (world.sessions.devices(user), format!("/do/login?user={user}&remember"));
        join!(post(browser, &login), devices.revoke_all()).1.unwrap();
    })
    .await;
    for (user, browser) in (0..).zip(&browsers) {
        let listed = world.devices(user).await.len();
        assert_eq!(listed, usize::from(!who(browser).await.is_empty()), "user {user}");
        world.sessions.devices(user).revoke_all().await.unwrap();
    }
    assert_all_out(&world, &browsers).await;
}

async fn a_change_of_password_beats_stolen_cookies(backend: Backend) {
    let world = world(backend, &[]).await;
    let browsers = remembered(&world, backend).await;
    let races = run(&world, &browsers, async |user, browser| {
        let session = with_only(browser, "session");
        let tokens: Vec<_> = (0..8).map(|_| with_only(browser, REMEMBER)).collect();
        // The request has loaded its session by the time the race begins.
        let cookie = format!("session={}", browser.cookie("session").unwrap());
        let request = http::Request::post("/").header("cookie", cookie).body(()).unwrap();
        let exchange = world.sessions.begin(&mut request.into_parts().0, None);
        let own = exchange.session().await.unwrap().auth();
        let misuse = async {
            if user % 2 == 0 {
                post(&session, "/do/regenerate").await;
            }
            for token in &tokens {
                post(token, "/do/user").await;
            }
        };
        if let (Err(error), ()) = join!(own.password_changed("new"), misuse) {
            assert_eq!(error.name(), "ended");
        }
        tokens.into_iter().chain([session])
    });
    for copy in races.await.into_iter().flatten() {
        assert_eq!(who(&copy).await, "");
    }
}
