//! A form from a tab that was open before a login on another site. The lines are its query, the
//! path that it comes from and its content type; the rest is its body.

use std::{sync::LazyLock, time::Duration};

use sessionary::Sessions;

use super::app::{self, Browser, HUB, Outcome, RUNTIME, SHOP, page};

/// A form with a longer query need not be kept.
const LONGEST_QUERY: usize = 200;

static APP: LazyLock<Sessions> = LazyLock::new(|| app::sites(&[]));

pub(super) fn run(input: &[u8]) {
    let (Some(([query, from, kind], body)), app) = (app::lines(input), &*APP) else { return };
    let url = format!("{SHOP}/notes?{query}");
    let form = |url: &str, kind| {
        page("POST", url).header("sec-fetch-site", "same-origin").header("content-type", kind)
    };
    let typed = form(&url, kind).header("referer", format!("{SHOP}/{from}"));
    // A browser escapes what is not ASCII, and sends no fragment.
    let is_sendable = typed.headers_ref().is_some() && query.is_ascii() && !query.contains('#');
    if !is_sendable || query.contains("_sessionary") || query.len() > LONGEST_QUERY {
        return;
    }
    RUNTIME.block_on(async {
        let mut browser = Browser::default();
        for site in [HUB, SHOP] {
            browser.send(app, page("GET", site), (&[], 1), async |it| _ = it.token()).await;
        }
        browser.send(app, form(HUB, ""), (&[], 1), async |it| it.login(7).await.unwrap()).await;
        app.clock().advance(Duration::from_secs(60));

        let Outcome::Answered(200, question) =
            browser.send(app, typed, (body, 7), async |_| {}).await
        else {
            panic!("the form was not kept");
        };
        let press = || form(&action_in(&question), "application/x-www-form-urlencoded");
        let mut twin = browser.clone();
        let sent = browser.send(app, press(), (&[], 1), async |it| assert!(it.user().is_some()));
        assert_eq!(sent.await, Outcome::Handled(url.clone(), body.to_vec()));
        let again = twin.send(app, press(), (&[], 1), async |_| {}).await;
        assert!(matches!(again, Outcome::Answered(419, _)), "{again:?}");
    });
}

fn action_in(html: &str) -> String {
    let action = html.split_once("action=\"").unwrap().1.split('"').next().unwrap();
    let unescape =
        |text: String, c: char| text.replace(&format!("&#{};", u32::from(c)), &c.to_string());
    "<>\"'{}&".chars().fold(action.to_owned(), unescape)
}
