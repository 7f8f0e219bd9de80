//! The first line is a content type, and the rest a body. `§` in it stands for the CSRF token.

use std::sync::LazyLock;

use http::HeaderValue;
use sessionary::Sessions;

use super::app::{self, Browser, Outcome, RUNTIME, SHOP, page};

static APP: LazyLock<Sessions> = LazyLock::new(|| app::alone(&[]));

pub(super) fn run(input: &[u8]) {
    let (Some(([kind], body)), app) = (app::lines(input), &*APP) else { return };
    let Ok(kind) = HeaderValue::from_str(kind) else { return };
    RUNTIME.block_on(async {
        let (mut browser, mut token) = (Browser::default(), String::new());
        browser.send(app, page("GET", SHOP), (&[], 1), async |it| token = it.token()).await;
        let filled = fill(body, &token);
        let mut post = async |piece| {
            let request = page("POST", SHOP).header("content-type", &kind);
            browser.send(app, request, (&filled, piece), async |_| {}).await
        };
        let whole = post(usize::MAX).await;
        match &whole {
            Outcome::Handled(_, seen) => assert!(*seen == filled && filled != body),
            Outcome::Answered(status, _) => assert!((400..500).contains(status), "{status}"),
        }
        for piece in [1, 7] {
            assert_eq!(post(piece).await, whole, "in pieces of {piece}");
        }
    });
}

fn fill(mut body: &[u8], token: &str) -> Vec<u8> {
    let mut filled = Vec::new();
    while let Some(at) = body.windows(2).position(|pair| pair == "§".as_bytes()) {
        filled.extend([&body[..at], token.as_bytes()].concat());
        body = &body[at + 2..];
    }
    [&filled, body].concat()
}
