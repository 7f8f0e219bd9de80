//! What `put` accepts comes back equal, and what cannot be stored is refused there.

use std::{collections::BTreeMap, fmt::Debug};

use proptest::{collection::btree_map, prelude::*};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value as Json, json};
use sessionary::{
    Error,
    wire::{Limits, Payload, Value},
};

use super::serde_model::{
    Adjacent, Bytes, External, Flat, Internal, Untagged, bytes, everything, float, json, key,
};
use crate::harness::{App, Browser, Outcome};

const SERIALIZATIONS: [&str; 2] = ["php", "json"];

async fn app(serialization: &str) -> App {
    App::new(&[("SESSION_SERIALIZATION", serialization)]).await
}

/// Stores `value` in a request that another has overtaken, so that its log is replayed, and reads it
/// after one more has rewritten the record.
async fn comes_back<T: Serialize + DeserializeOwned + PartialEq + Debug>(on: &Browser, value: T) {
    let count = async || on.form("/").run(async |session| session.increment("count")).await;
    count().await;
    let slow = on.form("/").open().await;
    slow.put("put", &value).unwrap();
    slow.forget("pushed");
    slow.push("pushed", &value).unwrap();
    count().await;
    assert_eq!(slow.finish().await.status, 200);
    count().await;

    let page = on.fetch("GET", "/").open().await;
    for key in ["put", "pushed.0"] {
        assert_eq!(page.get::<T>(key).unwrap().as_ref(), Some(&value), "{key}");
    }
    page.finish().await;
}

async fn comes_back_however_wrapped<T>(on: &Browser, value: T)
where
    T: Clone + Serialize + DeserializeOwned + PartialEq + Debug,
{
    comes_back(on, External::Held(value.clone())).await;
    comes_back(on, Internal::Held { value: value.clone() }).await;
    comes_back(on, Adjacent::Held(value.clone())).await;
    comes_back(on, Untagged::Held(value.clone())).await;
    comes_back(on, Flat { id: 1, rest: External::Held(value.clone()) }).await;
    comes_back(on, value).await;
}

fn in_a_browser(serialization: &str, test: impl AsyncFnOnce(&Browser)) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    runtime.block_on(async { test(&app(serialization).await.browser()).await });
}

fn in_either<S: Strategy>(
    of: impl Fn(bool) -> S,
) -> impl Strategy<Value = (&'static str, S::Value)> {
    prop::sample::select(&SERIALIZATIONS[..]).prop_flat_map(move |it| (Just(it), of(it == "json")))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn every_serde_type_comes_back_under_every_tagging((serialization, value) in in_either(everything)) {
        in_a_browser(serialization, async |browser| {
            comes_back(browser, Flat { id: 1, rest: value.clone() }).await;
            comes_back_however_wrapped(browser, value).await;
        });
    }

    #[test]
    fn so_do_values_that_stand_alone(
        (serialization, bytes) in in_either(bytes),
        (unsigned, option, wide) in any::<(u64, Option<Option<u8>>, (i128, u128))>(),
        (float, json) in (float(), json()),
        (by_text, by_number) in (btree_map(key(), json(), 0..3), btree_map(0..3_u8, json(), 0..3)),
    ) {
        in_a_browser(serialization, async |browser| {
            comes_back(browser, Untagged::Held(bytes)).await;
            comes_back(browser, Untagged::Held(option)).await;
            comes_back(browser, (unsigned, wide, BTreeMap::from([wide]))).await;
            comes_back(browser, Json::from(unsigned)).await;
            comes_back(browser, Value::from(float)).await;
            comes_back(browser, json).await;
            comes_back(browser, Flat { id: 1, rest: by_text }).await;
            comes_back(browser, Flat { id: 1, rest: by_number }).await;
        });
    }
}

/// Changes the record as a Laravel app does, which leaves our notes as they were.
async fn after_php(app: &App, browser: &Browser, change: impl FnOnce(&mut Payload)) -> Browser {
    let record = app.record(browser.id("app.test").unwrap()).await.unwrap();
    let mut payload = Payload::decode(record.into(), Limits::default()).unwrap();
    change(&mut payload);
    app.plant(&payload.encode(Limits::default()).unwrap()).await.0
}

#[tokio::test]
async fn laravel_sees_plain_values_and_the_note_goes_with_them() {
    let app = app("php").await;
    let browser = app.browser();
    let record = async || {
        String::from_utf8(app.record(browser.id("app.test").unwrap()).await.unwrap()).unwrap()
    };
    browser.form("/").run(async |session| session.put("v", json!([{}, u64::MAX]))).await;
    let stored = record().await;
    assert!(stored.contains(r#""v";a:2:{i:0;a:0:{}i:1;s:20:"18446744073709551615";}"#), "{stored}");
    assert!(stored.contains(r#""types";a:2:{s:3:"v.0";s:5:"map 0";s:3:"v.1";s:3:"u64";}"#));

    browser.form("/").run(async |session| session.put("v", json!({ "a": [1.0] }))).await;
    assert!(!record().await.contains("_sessionary"));
}

#[tokio::test]
async fn a_value_that_php_has_changed_reads_as_php_left_it() {
    let cases = [
        (json!({}), json!([1, 2])),
        (json!({}), json!({ "a": 1 })),
        (json!({ "0": 1 }), json!([1, 2])),
        (json!({ "a": {} }), json!("text")),
        (json!(2.0), json!(5)),
        (json!(u64::MAX), json!("7")),
    ];
    for serialization in SERIALIZATIONS {
        let app = app(serialization).await;
        for (ours, theirs) in &cases {
            let browser = app.browser();
            browser.form("/").run(async |session| session.put("v", ours)).await;
            let value = sessionary::wire::to_value(theirs).unwrap();
            let browser = after_php(&app, &browser, |payload| payload.put("v", value)).await;
            assert_eq!(&browser.page("/").read("v").await, theirs, "after {ours}");
        }
    }
}

#[tokio::test]
async fn a_tagged_enum_still_reads_after_php_has_emptied_its_map() -> Outcome {
    type Cart = Internal<(Vec<u8>, BTreeMap<String, u8>, Bytes)>;
    let cart = |map| Cart::Held { value: (Vec::new(), map, Bytes(vec![255, 0, 128])) };
    let app = app("php").await;
    let browser = app.browser();
    let full = cart([("tea".to_owned(), 1)].into());
    browser.form("/").run(async |session| session.put("cart", &full)).await;
    let browser = after_php(&app, &browser, |payload| {
        assert!(payload.forget("cart.value.1.tea") && payload.forget("_sessionary"));
    });
    let page = browser.await.page("/").open().await;
    assert_eq!(page.get("cart")?, Some(cart(BTreeMap::new())));
    Ok(())
}

#[tokio::test]
async fn parallel_changes_inside_one_value_keep_it_exact() -> Outcome {
    for serialization in SERIALIZATIONS {
        let browser = app(serialization).await.browser();
        let start =
            json!({ "counts": {}, "named": { "a": 1 }, "numbered": { "7": 1 }, "list": [{}] });
        browser.form("/").run(async |session| session.put("v", &start)).await;
        let (first, second) = (browser.form("/").open().await, browser.form("/").open().await);
        first.put("v.counts.0", 1.0)?;
        first.push("v.list", json!({ "0": [] }))?;
        second.forget(["v.named.a", "v.numbered.7"]);
        second.update("v.list", |list: Option<Json>| json!([list]))?;
        first.finish().await;
        second.regenerate().await?;
        second.finish().await;
        let list = json!([[{}, { "0": [] }]]);
        let end = json!({ "counts": { "0": 1.0 }, "named": {}, "numbered": {}, "list": list });
        assert_eq!(browser.page("/").read("v").await, end);
    }
    Ok(())
}

#[tokio::test]
async fn json_text_comes_back_as_it_was_put() -> Outcome {
    let text = r#"{"z":{},"2":[],"1":{"1":2.0,"0":-0.0},"a.b":{"0":{}}}"#;
    for serialization in SERIALIZATIONS {
        let browser = app(serialization).await.browser();
        let value = Value::from_json(text.into(), Limits::default())?;
        browser.form("/").run(async |session| session.put_at(&["a.b".into()], &value)).await;
        let page = browser.page("/").open().await;
        assert_eq!(serde_json::to_string(&page.get_at::<Value>(&["a.b".into()])?)?, text);
    }
    Ok(())
}

#[tokio::test]
async fn bytes_do_not_keep_the_rest_from_being_read_as_json() -> Outcome {
    let session = app("php").await.browser().page("/").open().await;
    session.put("v", (Bytes(vec![b'a', 255]), json!({})))?;
    assert_eq!(session.get("v")?, Some(json!(["a\u{fffd}", {}])));
    Ok(())
}

#[tokio::test]
async fn what_cannot_be_stored_is_refused_at_once_and_the_rest_is_saved() -> Outcome {
    let limits = [("SESSIONARY_MAX_PAYLOAD", "2000"), ("SESSIONARY_MAX_DEPTH", "8")];
    let app = App::new(&[limits[0], limits[1], ("SESSION_SERIALIZATION", "json")]).await;
    let browser = app.browser();
    browser.form("/").run(async |session| session.put("kept", "k".repeat(1000))).await;
    let session = browser.form("/").open().await;
    session.put("float", f64::MAX)?;
    let mixed = TwoMaps { a: [(1, 1)].into(), b: json!({ "2": 2 }) };
    let refusals = [
        (session.put("v", f64::NAN), "unstorable"),
        (session.push("v", Bytes(vec![255])), "unstorable"),
        (session.put("errors", "none"), "unstorable"),
        (session.update("v", |_| f32::INFINITY).map(drop), "unstorable"),
        (session.increment_by("float", f64::MAX).map(drop), "unstorable"),
        (session.flash("v", "v".repeat(1000)), "too_large"),
        (session.put("v.a.b", [[[[[[1]]]]]]), "too_large"),
        (session.put("v", Flat { id: 1, rest: json!({ "id": 2 }) }), "value"),
        (session.put("v", mixed), "value"),
        (session.put("v", BTreeMap::from([((1, 2), 3)])), "value"),
    ];
    for (refusal, name) in refusals {
        assert_eq!(refusal.as_ref().map_err(Error::name), Err(name));
    }
    session.put("kept", "again".repeat(300))?;
    assert!(session.missing("v") && session.missing("errors"));
    assert_eq!(session.finish().await.status, 200);
    assert_eq!(browser.page("/").read("kept").await, "again".repeat(300));
    Ok(())
}

#[derive(Serialize)]
struct TwoMaps {
    #[serde(flatten)]
    a: BTreeMap<u8, u8>,
    #[serde(flatten)]
    b: Json,
}
