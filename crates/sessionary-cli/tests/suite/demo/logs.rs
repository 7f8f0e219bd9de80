//! What the library, its drivers and their clients log.

use sessionary_testkit::{Backend, Laravel, http::Client};

use super::{COOKIE, Demo, SITES, cookie_of};
use crate::support::App;

/// Ids, tokens, cookies and tickets are all long runs of letters in both cases and digits.
fn looks_random(word: &str) -> bool {
    let changes = word
        .as_bytes()
        .windows(2)
        .filter(|pair| pair[0].is_ascii_lowercase() != pair[1].is_ascii_lowercase());
    word.len() >= 24
        && changes.count() * 4 >= word.len()
        && word.contains(char::is_uppercase)
        && word.contains(char::is_numeric)
}

#[test]
fn the_most_verbose_log_holds_no_secret() {
    use Backend::*;
    for backend in [File, Sqlite, Postgres, Mysql, Redis, Memcached] {
        let app = App::on(backend.start());
        app.run(&["migrate"]).succeeds();
        let demo = Demo::start(&app.with("RUST_LOG", "trace").with("SESSIONARY_HAND_OFF", "true"));

        let client = demo.sign_in("ada");
        demo.post(&client, "shop", "/cart", &[("item", "s3cret")]);
        SITES.iter().for_each(|site| drop(demo.state(&client, site)));
        let page = client.visit(&demo.url("shop", "/")).body;
        let link = page.split('"').find(|text| text.contains("session_token=")).unwrap();
        let id = app.run(&["inspect", "--json", &cookie_of(&client)]).json()["id"].take();
        for _ in 0..2 {
            Client::new().visit(link);
        }

        let recalled = client.fork();
        recalled.retain_cookies(|_, name| name.ends_with("_remember"));
        assert_eq!(demo.user(&recalled), "ada");
        assert_eq!(
            client.post(&demo.url("shop", "/cart")).form(&[("_token", "s3cret")]).send().status,
            419
        );
        demo.post(&client, "blog", "/logout", &[]);
        assert!(demo.user(&recalled).is_null());
        recalled.set_cookie("account.localhost", COOKIE, &cookie_of(&recalled)[8..]);
        recalled.get(&demo.url("account", "/state")).send();

        let log = demo.server.log();
        for reason in ["ticket", "csrf_token", "remember_token", "malformed"] {
            assert!(
                log.contains(&format!("reason=\"{reason}\"")),
                "{backend:?} logged no {reason}:\n{log}"
            );
        }
        assert!(looks_random("vhLWlDXfx3OUZSHSS06SW7rhHt6Rp71gCs7L5zah"));
        for line in log.lines() {
            let is_known = [id.as_str().unwrap(), Laravel::KEY, "s3cret"]
                .iter()
                .any(|secret| line.contains(secret));
            assert!(
                !is_known && !line.split(|c: char| !c.is_alphanumeric()).any(looks_random),
                "{backend:?}: {line}"
            );
        }
    }
}
