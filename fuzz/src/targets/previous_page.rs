//! Each line is one request of a browser: an operator and a text. They go to an app that keeps the
//! previous URL in its cookie, and to one that keeps it in the session.

use std::sync::LazyLock;

use http::{Request, Uri};
use sessionary::{
    Session, Sessions,
    wire::{Cipher, Encrypter},
};

use super::app::{self, Browser, KEY, RUNTIME, SHOP, page};

/// How many bytes tie the cookie to its session. They are in front of it too, in hex.
const TAG: usize = 8;

static APPS: LazyLock<[Sessions; 2]> = LazyLock::new(|| {
    ["cookie", "session"].map(|place| app::alone(&[("SESSIONARY_PREVIOUS_URL", place)]))
});

pub(super) fn run(input: &[u8]) {
    let [in_cookie, in_session] = &*APPS;
    RUNTIME.block_on(async {
        let (mut browser, seen) = play(in_cookie, input).await;
        assert_eq!(seen, play(in_session, input).await.1);

        // Another release, which has the key, may have sealed anything after the tag.
        if let Some(cookie) = browser.cookie_ending_in("_previous") {
            let sealer = Encrypter::new(Cipher::default(), KEY, &[]).unwrap().derive("previous");
            let message = sealer.open_token(&cookie.split_off(2 * TAG)).unwrap();
            *cookie += &sealer.seal_token(&[&message[..TAG], input].concat());
            previous_url(&mut browser, in_cookie).await;
        }
    });
}

/// The previous URL after each step.
async fn play(app: &Sessions, input: &[u8]) -> (Browser, Vec<Option<String>>) {
    let (mut browser, mut seen) = (Browser::default(), Vec::new());
    browser.send(app, page("GET", SHOP), (&[], 1), async |it| _ = it.token()).await;
    for line in input.split(|byte| *byte == b'\n').take(6) {
        let Some((operator, text)) = line.split_first() else { continue };
        let text = String::from_utf8_lossy(text);
        let url = format!("{SHOP}/{text}");
        let request = match operator {
            b'/' if url.parse::<Uri>().is_ok() => page("GET", &url),
            _ => page("POST", SHOP).header("sec-fetch-site", "same-origin"),
        };
        let handler = async |session: Session| match operator {
            b'=' => session.set_previous_url(&text),
            b'+' => _ = session.put(&text, 1),
            b'-' => session.forget(&*text),
            b'!' => session.regenerate().await.unwrap(),
            _ => {}
        };
        browser.send(app, request, (&[], 1), handler).await;
        seen.push(previous_url(&mut browser, app).await);
    }
    (browser, seen)
}

async fn previous_url(browser: &mut Browser, app: &Sessions) -> Option<String> {
    let (poll, mut url) = (Request::get(SHOP).header("sec-fetch-dest", "empty"), None);
    browser.send(app, poll, (&[], 1), async |it| url = it.previous_url()).await;
    url
}
