//! One site, with answers that are late or lost, stores that fail half-way, and stale cookies.

mod crowds;
mod late_answers;
mod sent_twice;
mod stale_cookies;
mod stores;

use serde_json::{Value, json};
use sessionary::{Login, Result, Session};

use crate::harness::{App, Browser, COOKIE, LIFETIME};

const HOST: &str = "app.test";
const REMEMBER: &str = "laravel-session_remember";
const ONE_DEVICE: [(&str, &str); 2] =
    [("SESSIONARY_MAX_DEVICES", "1"), ("SESSIONARY_AT_MAX_DEVICES", "refuse")];

/// A guest with tea in their cart.
async fn shopper(app: &App) -> Browser {
    let browser = app.browser();
    browser.form("/cart").run(async |session| session.push("cart", "tea")).await;
    browser
}

fn remembering(user: &str) -> impl AsyncFnOnce(&Session) -> Result<()> {
    async move |session| session.login(Login::new(user).remember(true)).await
}

async fn remembered(app: &App, user: &str) -> Browser {
    let browser = shopper(app).await;
    browser.form("/login").run(remembering(user)).await;
    browser
}

/// Who a page shows, and their cart.
async fn shown(browser: &Browser) -> Value {
    json!([browser.page("/").user().await, browser.page("/").read("cart").await])
}

async fn devices(app: &App, user: &str) -> usize {
    app.sessions.devices(user).list().await.unwrap().len()
}
