//! What our process writes, one of the first release can read; and ours can read it back after that
//! one has dropped the fields that it does not know.

use std::time::Duration;

use http::HeaderMap;
use serde_json::json;
use sessionary::{Login, adapter::Stage};

use super::{
    BLOG, HUB, SHOP, UNDER_WAY, assert_everywhere, device_count, head_of,
    release::Release,
    shapes::{HandOff, Note},
};
use crate::harness::{App, Browser, COOKIE, LIFETIME, Outcome};

const FORMAT_1: &str = include_str!("../../../../../tests/fixtures/format-1.json");

/// Optional fields and variants that are too rare to count on the fixtures for a sample.
const RARE: &[&str] = &[
    "forgotten-everyone",
    "hand-off.address",
    "index.devices.ending=quiet",
    "index.devices.ending=revoked",
    "link.asking_since",
    "link.handed_over",
    "link.held_login",
    "remember.password",
    "retired.cause=recalled",
    "retired.cause=superseded",
    "suspended.session.detached=CrossSite",
    "suspended.session.detached=Ended",
    "suspended.session.detached=Stateless",
    "ticket.flow.judged",
    "ticket.offer.history=Agreed",
    "ticket.offer.history=HandedOver",
    "ticket.offer.history=Unlinked",
    "ticket.offer.remember",
];

const SETTINGS: [(&str, &str); 5] = [
    ("LARAVEL_VERSION", "13"),
    ("SESSIONARY_SITES", "https://account.example,https://shop.example,https://blog.example"),
    ("SESSIONARY_SERVES_HUB", "true"),
    ("SESSIONARY_HAND_OFF", "true"),
    ("SESSIONARY_HAND_OFF_SAME_ADDRESS", "true"),
];

/// A browser in which ada has signed in by script, which makes the hub fetch the id from the shop.
async fn remembered(app: &App) -> Browser {
    let browser = app.browser();
    assert_everywhere(&browser, None).await;
    let login = Login::new("ada").remember(true).password_hash("$2y$12$hash");
    let call = browser
        .fetch("POST", SHOP)
        .from("192.0.2.1")
        .header("user-agent", "(X11; Linux) Firefox/140.0");
    call.run(async |session| session.login(login).await).await;
    assert_everywhere(&browser, Some("ada")).await;
    browser
}

async fn join_two_guests(app: &App) {
    let browser = app.browser();
    browser.fetch("POST", BLOG).run(async |session| session.put("theme", "dark")).await;
    browser.fetch("POST", SHOP).run(async |session| session.push("cart", "tea")).await;
    assert_eq!(browser.page(SHOP).read("cart").await, json!(["tea"]));
    assert_everywhere(&browser, None).await;
    assert_eq!(browser.id("blog.example"), browser.id("shop.example"));
}

async fn list_recall_revoke_and_log_out(app: &App) -> Outcome {
    let (laptop, phone) = (remembered(app).await, remembered(app).await);
    laptop.form(HUB).run(async |session| session.regenerate().await).await;
    assert_eq!(device_count(app, "ada").await, 2);

    app.wait(2 * LIFETIME);
    assert_eq!(device_count(app, "ada").await, 2);
    assert_everywhere(&laptop, Some("ada")).await;
    assert_everywhere(&phone, Some("ada")).await;
    let revoke = laptop.form(SHOP).run(async |session| session.devices()?.revoke_others().await);
    assert_eq!(revoke.await, 1);
    app.wait(60);
    assert_everywhere(&phone, None).await;
    assert_everywhere(&laptop, Some("ada")).await;

    let copy = laptop.copy();
    laptop.form(BLOG).run(async |session| session.logout().await).await;
    assert_everywhere(&laptop, None).await;
    app.wait(2 * LIFETIME);
    assert_everywhere(&copy, None).await;
    assert_eq!(device_count(app, "ada").await, 0);

    let tablet = remembered(app).await;
    assert_eq!(app.sessions.devices("ada").revoke_all().await?, 1);
    app.wait(60);
    assert_everywhere(&tablet, None).await;
    Ok(())
}

async fn recall_over_a_guest(app: &App) {
    let (host, name) = ("shop.example", format!("{COOKIE}_remember"));
    let token = remembered(app).await.cookie(host, &name).unwrap();
    app.wait(2 * LIFETIME);
    let guest = app.browser();
    guest.fetch("POST", SHOP).run(async |session| session.push("cart", "tea")).await;
    guest.set_cookie(host, &name, &token);
    assert_eq!(guest.fetch("GET", SHOP).user().await.as_deref(), Some("ada"));
}

/// The shop offers an id that it once agreed with a hub which has since lost its cookies.
async fn remind_the_hub(app: &App) {
    let browser = remembered(app).await;
    browser.clear_cookies("account.example");
    for _ in 0..2 {
        app.wait(LIFETIME * 2 / 3);
        browser.page(SHOP).send().await;
    }
    assert_everywhere(&browser, Some("ada")).await;
}

async fn set_limits_and_render_beacons(app: &App) {
    let page = remembered(app).await.page(SHOP).open().await;
    page.set_idle_limit(Duration::from_secs(600));
    page.set_absolute_limit(Duration::from_secs(3600));
    assert!(app.sessions.beacons(&page).contains(BLOG));
    assert_eq!(page.finish().await.status, 200);
}

async fn hand_off(app: &App, release: &Release) {
    let (sender, reader) = (remembered(app).await, app.browser());
    let link = sender
        .page(SHOP)
        .from("192.0.2.1")
        .run(async |session| app.sessions.hand_off(session, BLOG))
        .await;
    release.open::<HandOff>("hand-off", link.split_once("session_token=").unwrap().1);

    let question = reader.page(&link).from("192.0.2.1").send().await.text();
    let action = question.split("action=\"").nth(1).unwrap().split('"').next().unwrap();
    reader.form(&format!("{BLOG}{action}")).from("192.0.2.1").send().await;
    assert_everywhere(&reader, Some("ada")).await;
}

/// Suspends a page that has flash data, a first request, and each kind that has no session.
async fn suspend(app: &App, release: &Release) -> Outcome {
    let browser = remembered(app).await;
    let ended = browser.copy();
    browser.form(SHOP).run(async |session| session.flash("status", "Saved")).await;
    let read_note = async |call| -> Outcome {
        let exchange = app.sessions.begin(&mut head_of(&call), None);
        let suspension = exchange.suspend(Stage::Midway, &mut HeaderMap::new()).await?;
        release.open::<Note>("suspended", &suspension.note);
        Ok(())
    };
    read_note(browser.page(SHOP)).await?;
    read_note(browser.page(&format!("{SHOP}/stateless"))).await?;
    read_note(app.browser().form(SHOP)).await?;
    read_note(browser.form(SHOP).cross_site()).await?;
    browser.form(SHOP).run(async |session| session.logout().await).await;
    read_note(ended.fetch("GET", SHOP)).await
}

async fn use_every_feature(release: &Release) -> Outcome {
    let app = release.beside_an_app(&SETTINGS).await;
    join_two_guests(&app).await;
    list_recall_revoke_and_log_out(&app).await?;
    hand_off(&app, release).await;
    recall_over_a_guest(&app).await;
    remind_the_hub(&app).await;
    set_limits_and_render_beacons(&app).await;
    suspend(&app, release).await?;
    app.sessions.revoke_everyone(|_| {}).await?;
    Ok(())
}

#[tokio::test]
async fn the_first_release_finds_each_field_that_it_knows_in_a_shape_that_it_can_read() -> Outcome {
    let release = Release::default();
    use_every_feature(&release).await?;

    // A cookie or an optional field that was renamed fails no parser. It only goes unseen.
    let sampled = [FORMAT_1, UNDER_WAY].map(|fixture| Release::of_fixture(fixture).seen());
    let known = sampled.iter().flatten().map(String::as_str).chain(RARE.iter().copied());
    let seen = release.seen();
    let missed: Vec<_> = known.filter(|field| !seen.contains(*field)).collect();
    assert!(missed.is_empty(), "the release no longer finds {missed:#?}");
    Ok(())
}

#[tokio::test]
async fn the_marks_of_users_and_of_the_hub_are_where_the_first_release_looks() -> Outcome {
    let release = Release::default();
    let app = release.beside_an_app(&SETTINGS).await;
    for user in ["ada", "bo", "cy", "di", "ed"] {
        app.browser().fetch("POST", SHOP).run(async |session| session.login(user).await).await;
        assert_eq!(app.sessions.devices(user).revoke_all().await?, 1);
    }

    let mut sampled = Release::of_fixture(UNDER_WAY).marks();
    let hub = Release::of_fixture(FORMAT_1).marks().into_iter().find(|it| it.starts_with("hub-"));
    sampled.insert(hub.unwrap());
    let mut missed = &sampled - &release.marks();
    // These are named after a random id or serial.
    missed.retain(|name| !name.starts_with("retired-") && !name.starts_with("ticket-"));
    assert!(missed.is_empty(), "{missed:#?}");
    Ok(())
}

#[tokio::test]
async fn indexes_links_and_messages_work_after_the_first_release_has_rewritten_them() -> Outcome {
    use_every_feature(&Release::rewriting()).await
}
