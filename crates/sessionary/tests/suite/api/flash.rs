//! Flash data and the previous URL, among the other traffic of a page.

use serde_json::{Value::Null, json};

use crate::harness::{App, Browser, Outcome, vectors};

async fn flashed() -> (App, Browser) {
    let app = App::new(&[]).await;
    let browser = app.browser();
    browser.form("/save").run(async |session| session.flash("status", "Saved")).await;
    (app, browser)
}

#[tokio::test]
async fn background_traffic_does_not_use_a_message_up() {
    let (_, browser) = flashed().await;
    browser.fetch("GET", "/poll").run(async |session| session.increment("polls")).await;
    browser.fetch("POST", "/analytics").send().await;
    browser.image("/favicon.ico").send().await;
    browser.page("/next").header("sec-purpose", "prefetch").send().await;
    // Over plain http there is only Accept to go by.
    browser
        .call("GET", "/favicon.ico")
        .header("accept", "image/avif,image/webp,*/*;q=0.8")
        .send()
        .await;
    browser.call("GET", "/poll").header("accept", "application/json").send().await;

    assert_eq!(browser.page("/").read("status").await, "Saved");
    assert_eq!(browser.page("/").read("status").await, Null);
}

#[tokio::test]
async fn a_page_that_a_script_fetches_uses_up_what_it_reads() {
    let (_, browser) = flashed().await;
    assert_eq!(browser.fetch("GET", "/").read("status").await, "Saved");
    assert_eq!(browser.fetch("GET", "/").read("status").await, Null);
}

#[tokio::test]
async fn a_scripted_visit_is_a_page_and_a_request_for_a_part_of_one_is_not() {
    for (headers, left) in [
        (&["x-inertia"][..], Null),
        (&["x-livewire-navigate"], Null),
        (&["x-turbo-request-id"], Null),
        (&["hx-request", "hx-boosted"], Null),
        (&["hx-request"], json!("Saved")),
        (&["x-livewire"], json!("Saved")),
        (&["x-inertia", "x-inertia-partial-component"], json!("Saved")),
        (&["x-inertia", "purpose"], json!("Saved")),
    ] {
        let (_, browser) = flashed().await;
        let visit = headers.iter().fold(browser.fetch("GET", "/"), |it, name| it.header(name, "1"));
        visit.user().await;
        assert_eq!(browser.page("/").read("status").await, left, "{headers:?}");
    }
}

#[tokio::test]
async fn a_client_that_gives_no_hint_counts_as_a_page() {
    let (_, browser) = flashed().await;
    browser.call("GET", "/").header("accept", "*/*").send().await;
    assert_eq!(browser.page("/").read("status").await, Null);
}

#[tokio::test]
async fn what_a_script_flashes_is_shown_once() {
    let browser = App::new(&[]).await.browser();
    browser.fetch("POST", "/").run(async |session| session.flash("status", "Saved")).await;
    assert_eq!(browser.page("/").read("status").await, "Saved");
    assert_eq!(browser.page("/").read("status").await, Null);
}

#[tokio::test]
async fn a_slow_page_does_not_forget_what_was_flashed_meanwhile() {
    // The second message may well have the same text as the one that the slow page showed.
    for text in ["Deleted", "Saved"] {
        let (_, browser) = flashed().await;
        let slow = browser.page("/report").open().await;
        browser.form("/again").run(async |session| session.flash("status", text)).await;
        slow.finish().await;
        assert_eq!(browser.page("/").read("status").await, text);
        assert_eq!(browser.page("/").read("status").await, Null);
    }
}

#[tokio::test]
async fn a_layer_mounted_twice_loads_and_commits_once() {
    let (app, browser) = flashed().await;
    let inner = App::routes().layer(app.sessions.layer());
    let browser = browser
        .on(&app.serving(axum::Router::new().nest("/admin", inner).layer(app.sessions.layer())));
    app.store.take_counts();
    browser.form("/admin/save").run(async |session| session.flash("status", "Again")).await;
    assert_eq!(app.store.take_counts(), (1, 1));
    assert_eq!(browser.page("/admin/list").read("status").await, "Again");
}

#[tokio::test]
async fn a_form_comes_back_with_its_input_and_errors() -> Outcome {
    for serialization in ["php", "json"] {
        let browser = App::new(&[("SESSION_SERIALIZATION", serialization)]).await.browser();
        let post = browser.form("/").open().await;
        post.flash_input(json!({ "email": "ada@", "address": { "city": "Oslo" } }))?;
        post.flash_errors([("email", "Not an address."), ("email", "Too short.")]);
        post.flash_errors_in("login", [("password", "Wrong.")]);
        post.finish().await;

        let page = browser.page("/").open().await;
        assert_eq!(page.old::<String>("address.city")?.as_deref(), Some("Oslo"));
        assert_eq!(page.errors()?.get("email"), ["Not an address.", "Too short."]);
        assert_eq!(page.errors_in("login")?.first("password"), Some("Wrong."));
        page.finish().await;

        let page = browser.page("/").open().await;
        assert!(page.errors()?.is_empty() && !page.has_old_input());
    }
    Ok(())
}

#[tokio::test]
async fn an_image_does_not_become_the_previous_url() {
    let (_, browser) = flashed().await;
    browser.page("/orders?page=2").send().await;
    browser.image("/avatar.png").send().await;
    let previous = browser.form("/").run(async |session| Ok(session.previous_url())).await;
    assert_eq!(previous.as_deref(), Some("http://app.test/orders?page=2"));
}

#[tokio::test]
async fn the_previous_url_is_laravels_except_for_more_kinds_of_background_traffic() {
    for case in vectors("http")["previous_url"].as_array().unwrap() {
        let app = App::new(&[("SESSIONARY_TRUSTED_PROXIES", "127.0.0.1")]).await;
        let (browser, _) = app.plant(b"a:0:{}").await;
        let url = case["url"].as_str().unwrap().replace(['['], "%5B").replace([']'], "%5D");
        let mut call = browser
            .call(case["method"].as_str().unwrap(), &url)
            .from("127.0.0.1")
            .header("x-forwarded-proto", url.split(':').next().unwrap());
        for (name, value) in case["headers"].as_object().into_iter().flatten() {
            call = call.header(name, value.as_str().unwrap());
        }
        call.send().await;

        let is_background_to_us = case["headers"]["Accept"] == "application/json"
            || case["headers"]["Sec-Purpose"] == "prefetch;prerender";
        let expected = if is_background_to_us { &Null } else { &case["previous"]["url"] };
        assert_eq!(browser.form("/").read("_previous.url").await, *expected, "{case}");
    }
}
