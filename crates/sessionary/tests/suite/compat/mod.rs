//! Upgrades: programs that were written for the first release, and its processes beside ours.

mod additions;
mod from_release;
#[cfg(all(feature = "actix", feature = "testing", feature = "sqlite", feature = "postgres", feature = "mysql"))]
#[path = "../../../../../tests/fixtures/api-0.1.rs"]
#[rustfmt::skip]
mod program;
mod release;
mod shapes;
mod to_release;

use http::request::Parts;
use sessionary::wire::{Cipher, Encrypter, Limits};

use crate::harness::{App, Browser, Call, KEY};

/// The first release's own output, with logins, handshakes and requests stopped halfway.
const UNDER_WAY: &str = include_str!("../../../../../tests/fixtures/format-1-under-way.json");

const HUB: &str = "https://account.example";
const SHOP: &str = "https://shop.example";
const BLOG: &str = "https://blog.example";

const LIMITS: Limits = Limits::new(1 << 20, 16);

fn encrypter() -> Encrypter {
    Encrypter::new(Cipher::Aes256Cbc, KEY, &[]).unwrap()
}

/// A request as an app in another process describes it to the gateway.
fn head_of(call: &Call) -> Parts {
    call.leave().into_parts().0
}

async fn assert_everywhere(browser: &Browser, user: Option<&str>) {
    for site in [BLOG, SHOP, HUB] {
        assert_eq!(browser.page(site).user().await.as_deref(), user, "on {site}");
    }
}

async fn device_count(app: &App, user: &str) -> usize {
    app.sessions.devices(user).list().await.unwrap().len()
}
