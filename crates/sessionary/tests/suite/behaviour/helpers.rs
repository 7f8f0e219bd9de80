//! The test helpers themselves.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Duration,
};

use axum::{
    Router,
    extract::Query,
    http::HeaderMap,
    response::Redirect,
    routing::{any, get},
};
use serde_json::json;
use sessionary::{
    Sessions,
    testing::{self, TestClient, TestResponse},
};

use crate::harness::routes::on_axum::{Arguments, router};

#[tokio::test]
async fn every_assertion_can_fail_and_then_shows_the_session() {
    let sessions = testing::sessions().await;
    let client = TestClient::new(&sessions, router(&sessions));
    let cart = json!({ "cart": { "items": ["tea"], "total": 3 } });
    client.acting_as(7).await.with_session(cart).await;
    let response = client.post("/do/invalid?key=email").await;
    response
        .assert_status(200)
        .assert_signed_in_as(7)
        .assert_session_has(["cart.items", "cart.total"])
        .assert_session_has_value("cart", json!({ "total": 3, "items": ["tea"] }))
        .assert_session_missing("coupon")
        .assert_session_has_errors("email");

    type Assertion = fn(&TestResponse) -> &TestResponse;
    let wrong: [(Assertion, &str); 9] = [
        (|it| it.assert_status(404), "status 404"),
        (|it| it.assert_redirect("/"), "a redirect to /"),
        (|it| it.assert_guest(), "a guest"),
        (|it| it.assert_signed_in_as(8), "user 8"),
        (|it| it.assert_session_has(["cart", "b"]), r#"to have "b""#),
        (|it| it.assert_session_has_value("cart.total", "3"), r#"to be "3""#),
        (|it| it.assert_session_missing("cart"), r#"to lack "cart""#),
        (|it| it.assert_session_has_errors("name"), r#"about "name""#),
        (|it| it.assert_session_has_no_errors(), "no validation errors"),
    ];
    for (assertion, expected) in wrong {
        let failure = catch_unwind(AssertUnwindSafe(|| assertion(&response))).unwrap_err();
        let message = failure.downcast_ref::<String>().unwrap();
        let shown = [expected, r#""cart": {"items":["tea"],"total":3}"#, "will not do"];
        assert!(shown.iter().all(|part| message.contains(part)), "{message}");
        assert!(!message.contains(&response.session().token()));
    }
    client.get("/do/user").await.assert_session_has_no_errors();
}

#[tokio::test]
async fn the_helpers_work_with_the_cookie_driver() {
    let mut config = testing::config();
    config.store.driver = "cookie".into();
    let sessions = Sessions::builder(config).build().await.unwrap();
    let client = TestClient::new(&sessions, router(&sessions));
    client.with_session(json!({ "count": 4 })).await;
    let response = client.acting_as(7).await.get("/do/count").await;
    response.assert_signed_in_as(7).assert_session_has_value("count", 5);
}

#[tokio::test]
async fn the_jar_goes_by_host_path_and_the_moved_clock() {
    let set = async |Query(query): Query<Arguments>| [("set-cookie", query["c"].clone())];
    let show = async |headers: HeaderMap| headers.get("cookie").map(|all| all.as_bytes().to_vec());
    let app = Router::new()
        .route("/set", get(set))
        .route("/a/hop", any(async || Redirect::to("b")))
        .fallback(get(async move |headers| show(headers).await.unwrap_or_default()));
    let sessions = testing::sessions().await;
    let client = TestClient::new(&sessions, app);
    for line in [
        "host=1",
        "domain=1;Domain=site.test",
        "path=1;Path=/a",
        "brief=1;Max-Age=600",
        "foreign=1;Domain=other.test",
        "past=1;Expires=Thu,%2001%20Jan%201970%2000:00:00%20GMT",
    ] {
        client.get(&format!("http://site.test/set?c={line}")).await;
    }
    let sent = async |url| client.get(url).await.text();
    assert_eq!(sent("http://site.test/ab").await, "host=1; domain=1; brief=1");
    assert_eq!(sent("https://www.site.test/").await, "domain=1");
    assert_eq!(sent("http://other.test/").await, "");

    sessions.clock().advance(Duration::from_secs(600));
    let hop = client.post("http://site.test/a/hop").follow_redirects();
    assert_eq!(hop.await.text(), "path=1; host=1; domain=1");
}
