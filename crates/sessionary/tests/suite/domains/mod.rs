//! One session on several domains.

mod attacks;
mod carrying;
mod crawlers;
mod customers;
mod dead_hub;
mod following;
mod hand_off;
mod kept_forms;
mod mishaps;
mod old_tabs;
mod realms;
mod remembered;
mod scripts;
mod tabs;

use crate::harness::{App, Browser, Call, Reply};

const HUB: &str = "https://account.example";
const SHOP: &str = "https://shop.example";
const BLOG: &str = "https://blog.example";
const ALL: [&str; 3] = [HUB, SHOP, BLOG];

const SITES: (&str, &str) =
    ("SESSIONARY_SITES", "https://account.example,https://shop.example,https://blog.example");
const SERVES_HUB: (&str, &str) = ("SESSIONARY_SERVES_HUB", "true");

/// All three sites in one process.
async fn sites() -> App {
    App::new(&[SITES, SERVES_HUB]).await
}

fn host(site: &str) -> &str {
    site.trim_start_matches("https://")
}

/// Every pair of sites.
fn pairs() -> impl Iterator<Item = (&'static str, &'static str)> {
    ALL.into_iter().flat_map(|a| ALL.map(|b| (a, b)))
}

/// A browser that has seen a page of each site.
async fn joined(app: &App) -> Browser {
    let browser = app.browser();
    assert_everywhere(&browser, None).await;
    browser
}

async fn log_in(browser: &Browser, site: &str, user: &str) {
    browser.form(site).run(async |session| session.login(user).await).await;
}

async fn log_in_for_good(browser: &Browser, site: &str, user: &str) {
    let login = sessionary::Login::new(user).remember(true);
    browser.form(site).run(async |session| session.login(login).await).await;
}

async fn log_out(browser: &Browser, site: &str) {
    browser.form(site).run(async |session| session.logout().await).await;
}

/// Opens each site, starting with `first`, and expects one session with `user` signed in.
async fn assert_from(first: &str, browser: &Browser, user: Option<&str>) {
    let mut ids = Vec::new();
    for site in ALL.into_iter().cycle().skip_while(|site| *site != first).take(ALL.len()) {
        assert_eq!(browser.page(site).user().await.as_deref(), user, "on {site}, from {first}");
        ids.push(browser.id(host(site)).expect("a cookie"));
    }
    assert!(ids.iter().all(|id| *id == ids[0]), "the sites have different sessions");
}

async fn assert_everywhere(browser: &Browser, user: Option<&str>) {
    assert_from(HUB, browser, user).await;
}

/// Presses the button of one of our own pages, which was opened on `site`.
fn press(browser: &Browser, site: &str, page: &Reply) -> Call {
    let html = page.text();
    let attribute =
        |before: &str| Some(html.split_once(before)?.1.split_once('"')?.0.replace("&#38;", "&"));
    let action =
        attribute("action=\"").unwrap_or_else(|| panic!("no form in {} {html}", page.status));
    let url = if action.starts_with('/') { format!("{site}{action}") } else { action };
    let body = format!("_token={}", attribute("name=\"_token\" value=\"").unwrap_or_default());
    browser.form(&url).body("application/x-www-form-urlencoded", body, 1000)
}
