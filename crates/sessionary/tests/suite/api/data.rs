//! Typed values in and out.

use std::collections::BTreeMap;

use axum::{Router, extract::Request, middleware::Next, routing::get};
use proptest::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sessionary::{Error, Session};

use crate::harness::{App, Outcome};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    id: i64,
    note: Option<String>,
    lines: Vec<(String, u16)>,
    extras: BTreeMap<String, bool>,
    delivery: Delivery,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Delivery {
    Collect,
    Post { grams: f64 },
}

fn order() -> impl Strategy<Value = Order> {
    let delivery = prop_oneof![
        Just(Delivery::Collect),
        (-1e30..1e30).prop_map(|grams| Delivery::Post { grams })
    ];
    let extras = prop::collection::btree_map("[0-9a.]{0,3}", any::<bool>(), 0..4);
    (
        any::<(i64, Option<String>)>(),
        prop::collection::vec(any::<(String, u16)>(), 0..4),
        extras,
        delivery,
    )
        .prop_map(|((id, note), lines, extras, delivery)| Order {
            id,
            note,
            lines,
            extras,
            delivery,
        })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn what_one_request_puts_the_next_gets(order in order(), serialization in "php|json", encrypt in "true|false") {
        let read = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
            let app = App::new(&[("SESSION_SERIALIZATION", &serialization), ("SESSION_ENCRYPT", &encrypt)]).await;
            let browser = app.browser();
            browser.form("/").run(async |session| session.put("shop.order", &order)).await;
            browser.page("/").run(async |session| session.get::<Order>("shop.order")).await
        });
        prop_assert_eq!(read, Some(order));
    }
}

#[tokio::test]
async fn a_value_of_another_type_is_an_error_that_names_the_key_and_not_the_value() -> Outcome {
    let session = App::new(&[]).await.browser().page("/").open().await;
    session.put("user.pin", "s3cret")?;
    let errors = [
        session.get::<u32>("user.pin").unwrap_err(),
        session.get_or("user.pin", false).unwrap_err(),
        session.pull::<Vec<u8>>("user.pin").unwrap_err(),
        session.remember("user.pin", || 1).unwrap_err(),
        session.update("user.pin", |pin: Option<u32>| pin.unwrap_or(0)).unwrap_err(),
        session.increment("user.pin").unwrap_err(),
        session.push("user.pin", 1).unwrap_err(),
    ];
    for error in errors {
        assert!(matches!(&error, Error::Value { key, .. } if key == "user.pin"), "{error}");
        assert!(!format!("{error} {error:?}").contains("s3cret"), "{error}");
    }
    assert_eq!(session.get_or("user.pin", String::new())?, "s3cret");
    Ok(())
}

#[tokio::test]
async fn an_increment_whose_sum_does_not_fit_changes_nothing() -> Outcome {
    let session = App::new(&[]).await.browser().page("/").open().await;
    session.put("count", i64::MAX)?;
    assert!(session.increment("count").is_err());
    assert_eq!(session.get("count")?, Some(i64::MAX));
    assert!(session.decrement_by("fresh.count", 1_u8).is_err());
    assert!(session.missing("fresh"));
    Ok(())
}

#[tokio::test]
async fn an_update_runs_again_on_what_a_parallel_request_stored() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.put("best", 10)).await;
    let (slow, quick) = (browser.form("/").open().await, browser.form("/").open().await);
    assert_eq!(slow.update("best", |best: Option<u32>| best.unwrap_or(0).max(50))?, 50);
    quick.update("best", |best: Option<u32>| best.unwrap_or(0).max(70))?;
    quick.finish().await;
    slow.finish().await;
    assert_eq!(browser.page("/").read("best").await, 70);
    Ok(())
}

#[tokio::test]
async fn an_explicit_save_is_seen_at_once_and_is_not_applied_again() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.put("count", 0)).await;
    let export = browser.form("/").open().await;
    export.increment("count")?;
    export.save().await?;
    assert_eq!(browser.fetch("GET", "/").read("count").await, 1);
    export.increment("count")?;
    export.finish().await;
    assert_eq!(browser.page("/").read("count").await, 2);
    Ok(())
}

#[tokio::test]
async fn all_only_and_except_leave_our_own_notes_out() -> Outcome {
    let browser = App::new(&[]).await.browser();
    browser.form("/").run(async |session| session.login(1).await).await;
    let session = browser.page("/").open().await;
    session.replace(json!({ "theme": "dark", "cart.total": 3 }))?;
    assert!(session.all::<serde_json::Value>()?.get("_sessionary").is_none());
    assert_eq!(
        session.only::<serde_json::Value>(["cart", "_sessionary"])?,
        json!({ "cart": { "total": 3 } })
    );
    assert_eq!(session.except::<serde_json::Value>("cart.total")?["cart"], json!({}));
    Ok(())
}

#[tokio::test]
async fn cached_values_expire_and_have_laravels_shape() -> Outcome {
    let app = App::new(&[]).await;
    let theirs = r#"{"_cache":{"forever":{"value":1,"expiresAt":0},"past":{"value":2,"expiresAt":1700000000.5}}}"#;
    let (browser, minute) =
        (app.plant(theirs.as_bytes()).await.0, std::time::Duration::from_secs(60));
    let quote = async |fresh: u32| {
        browser
            .page("/")
            .run(async |session| {
                session.cache().remember("tax.rate", minute, async { Ok(fresh) }).await
            })
            .await
    };
    assert_eq!((quote(25).await, quote(26).await), (25, 25));
    assert_eq!(browser.page("/").read("_cache.tax.rate.value").await, 25);
    app.wait(60);
    assert_eq!(quote(27).await, 27);

    let session = browser.page("/").open().await;
    assert_eq!(
        (session.cache().get("forever")?, session.cache().get::<u8>("past")?),
        (Some(1), None)
    );
    session.cache().flush();
    assert!(session.missing("_cache"));
    Ok(())
}

#[tokio::test]
async fn middleware_and_helpers_share_the_handlers_session() {
    async fn look_up_town(
        session: Session,
        request: Request,
        next: Next,
    ) -> sessionary::Result<axum::response::Response> {
        let look_up = async { session.increment("look_ups").map(|_| "Oslo".to_owned()) };
        session.remember_async("town", look_up).await?;
        Ok(next.run(request).await)
    }
    async fn describe() -> sessionary::Result<String> {
        let session = sessionary::session().await?;
        Ok(format!("{} {}", session.get_or("town", String::new())?, session.get_or("look_ups", 0)?))
    }

    let app = App::new(&[]).await;
    let router =
        Router::new().route("/", get(describe)).layer(axum::middleware::from_fn(look_up_town));
    let browser = app.serving(router.layer(app.sessions.layer())).browser();
    for _ in 0..2 {
        assert_eq!(browser.page("/").send().await.text(), "Oslo 1");
    }
}

#[tokio::test]
async fn outside_a_request_the_error_says_what_to_do() {
    assert!(matches!(sessionary::session().await, Err(Error::NoRequest)));
    let reply = App::new(&[]).await.serving(App::routes()).browser().page("/").send().await;
    assert_eq!(reply.status, 500);
    assert!(reply.text().contains("mount the session layer"));
}
