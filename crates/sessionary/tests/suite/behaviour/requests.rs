//! What a request must see, whichever framework serves it.

use futures_util::future::join_all;
use serde_json::json;

use crate::harness::{Framework, World, routes::on_axum::GREETINGS};

super::on_every_framework! {
    data_lasts_from_one_request_to_the_next,
    a_route_that_ignores_the_session_costs_nothing,
    parallel_writes_all_survive,
    flash_data_outlasts_polls_and_is_shown_once,
    mounting_twice_loads_and_commits_once,
    another_sites_post_needs_the_token_and_keeps_its_body,
    an_upload_reaches_the_handler_whole,
    a_guest_is_sent_to_sign_in_and_comes_back,
    an_optional_user_starts_no_session,
    an_outage_is_neither_a_guest_nor_a_logout,
    a_failed_commit_replaces_the_response,
    an_inner_middlewares_refusal_is_committed_and_gets_the_cookie,
    our_cookies_join_the_apps_and_keep_shared_caches_out,
    a_remembered_browser_signs_in_until_it_logs_out,
    a_blocking_route_frees_its_lock,
    an_encoded_path_does_not_slip_past_its_routes_options,
    one_login_reaches_another_domain,
    the_sync_marker_never_reaches_the_handler,
}

const SITES: (&str, &str) = ("SESSIONARY_SITES", "http://hub.test,http://shop.test");

async fn data_lasts_from_one_request_to_the_next(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    assert_eq!(browser.get("/do/count").await.text(), "1");
    assert_eq!(browser.get("/helper").await.text(), "2");
    assert_eq!(browser.get("/do/address").await.text(), "Some(127.0.0.1)");
    assert_eq!(world.browser().get("/do/count").await.text(), "1");
    world.wait_minutes(121);
    assert_eq!(browser.get("/do/count").await.text(), "1");
}

async fn a_route_that_ignores_the_session_costs_nothing(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.acting_as(7).await;
    for path in ["/plain", "/api/count", "/nowhere"] {
        assert_eq!(browser.get(path).await.header("set-cookie"), None);
    }
    assert_eq!(world.store.take_calls(), [""; 0]);
}

async fn parallel_writes_all_survive(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.with_session(json!({ "count": 100 })).await;
    world.store.shuffle(Some(1));
    join_all((0..30).map(|_| browser.post("/do/count").into_future())).await;
    assert_eq!(browser.get("/do/count").await.text(), "131");
}

async fn flash_data_outlasts_polls_and_is_shown_once(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    browser.post("/do/flash?key=status&value=Saved").await;
    let poll = browser.get("/do/user").background().await;
    poll.assert_session_has("status");
    let page = browser.get("/do/get?key=status").await;
    assert_eq!(page.assert_session_missing("status").text(), "Saved");
}

async fn mounting_twice_loads_and_commits_once(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    let token = browser.get("/nested/do/token").await.text();
    world.store.take_calls();
    let post = browser.post("/nested/do/flash?key=status&value=Saved");
    let response = post.cross_site().form([("_token", token)]).await;
    response
        .assert_session_has("status")
        .assert_session_has_value("_previous.url", "http://localhost/nested/do/token");
    assert_eq!(world.store.take_calls(), ["load 2", "swap Session"]);
}

async fn another_sites_post_needs_the_token_and_keeps_its_body(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    let token = browser.get("/do/token").await.text();
    let post = || browser.post("/echo").cross_site();

    post().await.assert_status(419);
    post().form([("_token", "guess")]).await.assert_status(419);
    let form = post().form([("a", "b c"), ("_token", &token)]).await;
    assert_eq!(form.text(), format!("a=b+c&_token={token}"));
    let fields = json!({ "_token": token, "a": [1] });
    assert_eq!(post().json(&fields).await.json::<serde_json::Value>(), fields);
    let header = post().header("x-csrf-token", &token);
    assert_eq!(header.body("text/plain", "raw").await.text(), "raw");
    let empty = post().header("x-csrf-token", &token).form([("", ""); 0]);
    assert_eq!(empty.await.assert_status(200).text(), "");
}

/// A form with a file of `size` bytes, and with the token before or after it.
pub(super) fn upload(token: &str, token_first: bool, size: usize) -> Vec<u8> {
    let head = |rest: &str| format!("--edge\r\nContent-Disposition: form-data; {rest}\r\n\r\n");
    let field = format!("{}{token}\r\n", head(r#"name="_token""#)).into_bytes();
    let mut file = head(r#"name="file"; filename="a.bin""#).into_bytes();
    file.extend((0..size).map(|at| (at % 251) as u8).chain(*b"\r\n"));
    let mut parts = [field, file, b"--edge--\r\n".to_vec()];
    parts.swap(0, usize::from(!token_first));
    parts.concat()
}

pub(super) const MULTIPART: &str = "multipart/form-data; boundary=edge";

async fn an_upload_reaches_the_handler_whole(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    let token = browser.get("/do/token").await.text();
    let post = |body: &[u8]| browser.post("/echo").cross_site().body(MULTIPART, body.to_vec());
    for token_first in [true, false] {
        let body = upload(&token, token_first, 1 << 20);
        assert!(*post(&body).await.bytes() == body);
    }
    post(&upload("guess", true, 10)).await.assert_status(419);
}

async fn a_guest_is_sent_to_sign_in_and_comes_back(framework: Framework) {
    let world = World::on(framework, &[("SESSIONARY_LOGIN_URL", "/sign-in")]).await;
    for (page, text) in [("/orders?page=2", "orders of ada"), ("/members", "welcome")] {
        let browser = world.browser();
        let script = browser.get(page).background().await;
        assert_eq!(script.assert_status(401).header("set-cookie"), None);

        browser.get(page).await.assert_redirect("/sign-in");
        let intended = browser.post("/do/login?user=ada").await.text();
        assert_eq!(intended, format!("http://localhost{page}"));
        assert_eq!(browser.get(&intended).await.text(), text);
        assert_eq!(browser.post("/do/login?user=ada").await.text(), "/home");
    }
}

async fn an_optional_user_starts_no_session(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    let guest = browser.get("/greet").await;
    assert_eq!(guest.text(), "hello, guest");
    assert_eq!(guest.header("set-cookie"), None);
    let user = browser.acting_as(7).await.get("/greet").await;
    assert_eq!(user.text(), "hello, 7");
}

async fn an_outage_is_neither_a_guest_nor_a_logout(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.acting_as(7).await;
    world.store.fail_after(0);
    let greetings = GREETINGS.get();
    for path in ["/greet", "/orders", "/members", "/helper", "/do/user"] {
        let response = browser.get(path).await;
        assert_eq!(response.assert_status(503).header("set-cookie"), None);
        assert_eq!(response.header("retry-after"), Some("2"));
    }
    assert_eq!(GREETINGS.get(), greetings, "the handler ran");
    world.store.recover();
    assert_eq!(browser.get("/greet").await.text(), "hello, 7");
}

async fn a_failed_commit_replaces_the_response(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.get("/do/count").await;
    let grown = browser.post("/do/grow").await;
    grown.assert_status(413).assert_session_missing("big");
    for path in ["/do/count", "/refused"] {
        world.store.fail_after(1);
        let response = browser.get(path).await;
        response.assert_status(503).assert_session_has_value("count", 1);
    }
}

async fn an_inner_middlewares_refusal_is_committed_and_gets_the_cookie(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    let response = browser.get("/refused").await;
    response.assert_status(403).assert_session_has("refused");
}

async fn our_cookies_join_the_apps_and_keep_shared_caches_out(framework: Framework) {
    let browser = World::on(framework, &[]).await.browser();
    let response = browser.get("/cached").await;
    assert_eq!(response.header("cache-control"), Some("max-age=60, private"));
    for name in ["own", "session", "XSRF-TOKEN"] {
        assert!(browser.cookie(name).is_some(), "no {name}");
    }
    let with_previous_page = browser.get("/do/user").await;
    assert_eq!(with_previous_page.header("cache-control"), Some("no-cache, private"));
    let without_cookies = browser.get("/do/user").await;
    assert_eq!(without_cookies.header("set-cookie"), None);
    assert_eq!(without_cookies.header("cache-control"), Some("no-cache, private"));
}

async fn a_remembered_browser_signs_in_until_it_logs_out(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.post("/do/login?user=ada&remember").await;
    world.wait_minutes(30 * 24 * 60);
    assert_eq!(browser.get("/orders").await.text(), "orders of ada");
    browser.post("/do/logout").await.assert_status(200);
    assert_eq!(browser.cookie("session_remember"), None);
    browser.get("/orders").await.assert_redirect("/login");
}

async fn a_blocking_route_frees_its_lock(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.get("/do/count").await;
    world.store.shuffle(Some(2));
    let counts = join_all((0..4).map(|_| browser.post("/block/count").into_future())).await;
    let mut counts: Vec<_> = counts.iter().map(|count| count.text()).collect();
    counts.sort();
    assert_eq!(counts, ["2", "3", "4", "5"]);
}

async fn an_encoded_path_does_not_slip_past_its_routes_options(framework: Framework) {
    let world = World::on(framework, &[]).await;
    let browser = world.browser();
    browser.get("/do/count").await;
    // axum has no such route. actix-web takes it for `/api/count`, which is stateless.
    browser.get("/%61pi/count").await;
    assert_eq!(browser.get("/do/count").await.text(), "2");
}

async fn one_login_reaches_another_domain(framework: Framework) {
    let world = World::on(framework, &[SITES, ("SESSIONARY_SERVES_HUB", "true")]).await;
    let browser = world.browser();
    browser.post("http://hub.test/do/login?user=ada").await;
    let shop = browser.get("http://shop.test/orders").follow_redirects();
    assert_eq!(shop.await.assert_status(200).text(), "orders of ada");
}

async fn the_sync_marker_never_reaches_the_handler(framework: Framework) {
    let browser = World::on(framework, &[SITES]).await.browser();
    for (query, seen) in [("a=1&_sessionary=5&b=2", "a=1&b=2"), ("_sessionary=5", "")] {
        let request = browser.get(&format!("http://shop.test/query?{query}"));
        assert_eq!(request.background().await.assert_status(200).text(), seen);
    }
}
