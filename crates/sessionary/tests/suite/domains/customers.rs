//! Customers' own domains, whose owners can read their cookies.

use serde_json::json;
use sessionary::{Builder, CustomerSite, Session, config::Origin};

use super::*;
use crate::harness::LIFETIME;

const ACME: &str = "https://acme.test";
const ZENITH: &str = "https://zenith.test";

fn origin(text: &str) -> Origin {
    text.parse().unwrap()
}

async fn saas(adjust: impl FnOnce(Builder) -> Builder) -> App {
    let app = App::with(&[SITES, SERVES_HUB, ("SESSIONARY_CUSTOMER_KEYS", "locale")], adjust).await;
    for site in [ACME, ZENITH] {
        assert!(app.sessions.sites().add(&origin(site)).await.unwrap());
    }
    app
}

/// Everybody may join, except mallory.
async fn open_saas() -> App {
    saas(|builder| builder.may_join(async |_, user| Ok(user != "mallory".into()))).await
}

/// Ada, signed in on the hub and on Acme's site.
async fn member(app: &App) -> Browser {
    let browser = joined(app).await;
    log_in_for_good(&browser, HUB, "ada").await;
    let put = async |session: &Session| session.put("locale", "fr").and(session.put("secret", "x"));
    browser.form(HUB).run(put).await;
    assert_eq!(browser.page(ACME).user().await.as_deref(), Some("ada"));
    browser
}

/// What the owner of Acme's domain has.
fn owner(app: &App, browser: &Browser) -> Browser {
    let owner = app.browser();
    for (name, value) in browser.cookies(host(ACME)) {
        for site in [ACME, ZENITH, HUB, SHOP] {
            owner.set_cookie(host(site), &name, &value);
        }
    }
    owner
}

#[tokio::test]
async fn a_site_has_its_own_record_with_the_login_and_the_listed_keys() {
    let app = open_saas().await;
    let browser = member(&app).await;
    let look = async |site| browser.page(site).run(async |it| Ok((it.id(), it.token()))).await;
    let (own, shared) = (look(ACME).await, look(HUB).await);
    assert!(own.0 != shared.0 && own.1 != shared.1);
    assert_eq!(browser.page(ACME).read("locale").await, "fr");
    assert_eq!(browser.page(ACME).read("secret").await, json!(null));
    assert_eq!(app.sessions.devices("ada").list().await.unwrap().len(), 1);

    browser.form(ACME).run(async |session| session.put("locale", "de")).await;
    assert_eq!(browser.page(HUB).read("locale").await, "fr");
    app.store.take_calls();
    assert_eq!(browser.fetch("GET", ACME).read("locale").await, "de");
    assert_eq!(app.store.take_calls(), ["load 2"]);
}

#[tokio::test]
async fn a_logout_reaches_the_site_after_the_users_index_is_evicted() {
    for is_listed_anew in [false, true] {
        let app = open_saas().await;
        let browser = member(&app).await;
        app.store.evict_indexes().await;
        if is_listed_anew {
            app.sessions.clock().advance(std::time::Duration::from_secs(11 * 60));
            browser.page(HUB).send().await;
        }
        let listed = app.sessions.devices("ada").list().await.unwrap();
        assert_eq!(listed.len(), usize::from(is_listed_anew));
        browser.form(HUB).run(async |session| session.logout().await).await;
        assert_eq!(browser.fetch("GET", ACME).user().await, None);
    }
}

#[tokio::test]
async fn a_guest_there_notices_a_login_and_keeps_their_data() {
    let browser = open_saas().await.browser();
    browser.page(ACME).run(async |session| session.put("draft", "hello")).await;
    assert_eq!(browser.page(ACME).send().await.redirects, 0);
    browser.page(SHOP).send().await;
    log_in(&browser, SHOP, "ada").await;
    assert_eq!(browser.page(ACME).user().await.as_deref(), Some("ada"));
    assert_eq!(browser.page(ACME).read("draft").await, "hello");
    assert_eq!(browser.page(HUB).read("draft").await, json!(null));
}

#[tokio::test]
async fn its_cookies_reach_nothing_else_except_by_a_logout() {
    let app = open_saas().await;
    let browser = member(&app).await;
    let owner = owner(&app, &browser);
    assert!(browser.cookies(host(ACME)).iter().all(|(name, _)| !name.ends_with("_remember")));
    for site in [ZENITH, SHOP, HUB] {
        assert_eq!(owner.page(site).user().await, None, "{site}");
    }

    let acting = owner.form(ACME).open().await;
    assert_eq!(acting.user(), Some("ada".into()));
    assert_eq!(acting.devices().unwrap_err().name(), "customer_site");
    assert_eq!(acting.auth().password_changed("x").await.unwrap_err().name(), "customer_site");
    assert_eq!(acting.guard("admin").login(1).await.unwrap_err().name(), "customer_site");
    assert_eq!(app.sessions.beacons(&acting), "");
    acting.regenerate().await.unwrap();
    acting.finish().await;
    for route in ["offer", "beacon", "hand-off", "merge"] {
        assert_eq!(owner.page(&format!("{ACME}/_sessionary/{route}")).send().await.status, 404);
    }
    assert_everywhere(&browser, Some("ada")).await;

    log_out(&owner, ACME).await;
    app.wait(11);
    assert_everywhere(&browser, None).await;
}

#[tokio::test]
async fn its_ticket_is_good_on_no_other_site() {
    let app = open_saas().await;
    let browser = joined(&app).await;
    log_in(&browser, HUB, "ada").await;
    for elsewhere in [SHOP, ZENITH] {
        browser.clear_cookies(host(ACME));
        let landing = browser.page(ACME).until("/_sessionary/land").await.url.to_string();
        let owner = owner(&app, &browser);
        owner.page(&landing.replacen(ACME, elsewhere, 1)).send().await;
        assert_eq!(owner.fetch("GET", elsewhere).user().await, None);
    }
}

#[tokio::test]
async fn its_copy_ends_with_the_devices_login() {
    type End = fn(&Session) -> futures_util::future::LocalBoxFuture<'_, sessionary::Result<()>>;
    let ends: [End; 5] = [
        |it| Box::pin(it.logout()),
        |it| Box::pin(it.login("bo")),
        |it| Box::pin(it.login("ada")),
        |it| Box::pin(async { it.auth().password_changed("new").await }),
        |it| Box::pin(async { it.devices()?.revoke_all().await.map(drop) }),
    ];
    for (case, end) in ends.into_iter().enumerate() {
        let app = open_saas().await;
        let browser = member(&app).await;
        browser.form(HUB).run(end).await;
        assert_eq!(owner(&app, &browser).fetch("GET", ACME).user().await, None, "case {case}");
    }
}

#[tokio::test]
async fn whoever_a_failed_logout_shows_as_signed_out_is_so_on_the_other_site_too() {
    for (here, there) in [(HUB, ACME), (ACME, HUB)] {
        for calls in 1.. {
            let app = open_saas().await;
            let browser = member(&app).await;
            app.store.fail_after(calls);
            let status = browser.fetch("POST", here).status(async |it| it.logout().await).await;
            app.store.recover();
            if browser.fetch("GET", here).user().await.is_none() {
                assert_eq!(browser.fetch("GET", there).user().await, None, "{here}, {calls} calls");
            }
            if status == 200 {
                break;
            }
        }
    }
}

#[tokio::test]
async fn only_the_browser_itself_can_keep_its_copy_alive() {
    let app = open_saas().await;
    let (left, active) = (member(&app).await, member(&app).await);
    let (owner, id) = (owner(&app, &left), active.page(ACME).run(async |it| Ok(it.id())).await);
    for _ in 0..5 {
        app.wait(LIFETIME / 3);
        owner.fetch("GET", ACME).send().await;
        assert!(active.page(ACME).run(async |it| Ok(it.id() == id)).await);
    }
    assert_eq!(owner.fetch("GET", ACME).user().await, None);

    assert_eq!(active.page(HUB).read("secret").await, "x");
}

#[tokio::test]
async fn a_recall_never_takes_a_copy_for_the_shared_session() {
    let app = open_saas().await;
    let browser = member(&app).await;
    browser.form(HUB).run(async |session| session.regenerate().await).await;
    let (recalled, name) = (app.browser(), "laravel-session_remember");
    recalled.set_cookie(host(HUB), name, &browser.cookie(host(HUB), name).unwrap());
    assert_eq!(recalled.page(HUB).read("secret").await, "x");
}

#[tokio::test]
async fn every_process_sees_a_removal_and_adding_it_again_revives_nothing() {
    let app = open_saas().await;
    let owner = owner(&app, &member(&app).await);
    let sites = app.beside(&[SITES]).await.sessions.sites();
    assert_eq!(sites.list().await.unwrap(), [origin(ACME), origin(ZENITH)]);
    assert!(sites.remove(&origin(ACME)).await.unwrap());
    assert!(!sites.remove(&origin(ACME)).await.unwrap());
    app.wait(4);
    assert_eq!(owner.page(ACME).send().await.redirects, 0);
    assert_eq!(owner.fetch("GET", ACME).user().await, None);

    sites.add(&origin(ACME)).await.unwrap();
    app.wait(4);
    assert_eq!(owner.fetch("GET", ACME).user().await, None);
    assert!(owner.page(ACME).send().await.redirects > 0);
}

#[tokio::test]
async fn the_hook_decides_who_is_signed_in_there() {
    let browser = joined(&open_saas().await).await;
    log_in(&browser, HUB, "mallory").await;
    browser.form(HUB).run(async |session| session.put("locale", "fr")).await;
    assert_eq!(browser.page(ACME).user().await, None);
    assert_eq!(browser.page(ACME).read("locale").await, json!(null));
    assert_eq!(browser.page(ACME).send().await.redirects, 0);
}

#[tokio::test]
async fn with_no_hook_the_hub_asks_each_user_once() {
    let app = saas(|builder| builder).await;
    let signed_in = async |user| {
        let browser = joined(&app).await;
        log_in(&browser, HUB, user).await;
        browser
    };
    let (browser, eve) = (signed_in("ada").await, signed_in("eve").await);
    let question = browser.page(ACME).send().await;
    assert!(question.text().contains("Sign in to acme.test?"));
    let no = question.text().split("href=\"").nth(1).unwrap().split('"').next().unwrap().to_owned();
    assert_eq!(browser.page(&format!("{HUB}{no}")).user().await, None);
    assert_eq!(browser.page(ACME).send().await.redirects, 0);

    // Somebody else's yes counts for nothing, and the question comes again.
    let question = press(&browser, HUB, &eve.page(ACME).send().await).send().await;
    assert_eq!(press(&browser, HUB, &question).user().await.as_deref(), Some("ada"));
    assert_eq!(signed_in("ada").await.page(ACME).user().await.as_deref(), Some("ada"));
    assert!(browser.page(ZENITH).send().await.text().contains("Sign in to zenith.test?"));
}

#[tokio::test]
async fn a_login_on_the_site_itself_stays_there() {
    let app = open_saas().await;
    let browser = app.browser();
    browser.page(ACME).send().await;
    log_in_for_good(&browser, ACME, "ada").await;
    assert_eq!(browser.page(ACME).user().await.as_deref(), Some("ada"));
    assert_everywhere(&browser, None).await;
    assert!(!app.sessions.devices("ada").list().await.unwrap()[0].remembered);
}

#[tokio::test]
async fn another_spelling_of_its_host_gets_none_of_our_own_keys() {
    let app = open_saas().await;
    for spelling in ["acme.test:8443", "ACME.test."] {
        let browser = app.browser();
        browser.form(ACME).header("host", spelling).run(async |it| it.login("ada").await).await;
        assert_eq!(owner(&app, &browser).fetch("GET", HUB).user().await, None, "{spelling}");
    }
}

#[tokio::test]
async fn an_app_can_answer_from_its_own_table() {
    let table = |builder: Builder| {
        let find = async |host: String| {
            Ok((host == "acme.test").then(|| CustomerSite::new(origin(ACME), 1)))
        };
        builder.find_site(find).may_join(async |_, _| Ok(true))
    };
    let app = App::with(&[SITES, SERVES_HUB], table).await;
    assert_eq!(member(&app).await.page(ZENITH).user().await, None);
    assert!(
        app.sessions
            .sites()
            .add(&origin(ZENITH))
            .await
            .unwrap_err()
            .to_string()
            .contains("find_site")
    );
}

#[tokio::test]
async fn a_host_that_would_share_our_cookies_is_refused_with_the_cause() {
    let app = App::new(&[SITES, ("SESSION_DOMAIN", ".account.example")]).await;
    let sites = app.sessions.sites();
    sites.add(&origin(ACME)).await.unwrap();
    for (site, cause) in [
        ("http://shop.example:8080", "SESSIONARY_SITES"),
        ("https://x.account.example", "SESSION_DOMAIN"),
        ("http://acme.test", "another scheme or port"),
    ] {
        let error = sites.add(&origin(site)).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn an_unknown_host_costs_one_call_to_the_store_at_most() {
    let app = open_saas().await;
    let open =
        async |number: u32| app.browser().page(&format!("https://{number}.test")).send().await;
    open(0).await;
    app.store.take_calls();
    for number in [1, 2, 1, 2, 0] {
        assert_eq!(open(number).await.redirects, 0);
    }
    // The revision may have been due meanwhile.
    assert!(app.store.take_calls().len() <= 3);
}
