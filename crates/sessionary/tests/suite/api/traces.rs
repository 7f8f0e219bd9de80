//! What real Laravel did with sequences of operations, played through whole requests.

use bytes::Bytes;
use serde_json::Value as Json;
use sessionary::{
    Result, Session,
    wire::{Array, Key, Limits, Payload, Value},
};

use crate::harness::{App, vectors};

#[tokio::test]
async fn every_trace_gives_laravels_answers_and_laravels_bytes() {
    let file = vectors("semantics");
    let (token, traces) = (file["token"].as_str().unwrap(), file["traces"].as_array().unwrap());
    assert_eq!(traces.len(), 163);

    for trace in traces {
        let serialization = trace["serialization"].as_str().unwrap();
        let app = App::new(&[("SESSION_SERIALIZATION", serialization)]).await;
        let browser = app.browser();
        let mut has_token = false;
        for (number, request) in trace["requests"].as_array().unwrap().iter().enumerate() {
            let place = format!("{}, request {number}", trace["name"]);
            let session = browser.form("/").open().await;
            if !has_token {
                // The traces fix the token that would be random, and Laravel stores every session.
                session.put("_token", token).unwrap();
                session.token();
            }
            for step in request["ops"].as_array().unwrap() {
                match perform(&session, step) {
                    Ok(Some(returned)) => {
                        assert_eq!(php(&returned), php(&value(&step["returns"])), "{place}: {step}")
                    }
                    other => {
                        assert_eq!(other.is_err(), step.get("throws").is_some(), "{place}: {step}")
                    }
                }
            }
            let id = session.id();
            assert_eq!(session.finish().await.status, 200, "{place}");

            let mut stored =
                Payload::decode(Bytes::from(app.record(id).await.unwrap()), Limits::default())
                    .unwrap();
            // The stamps of flashed keys are the one thing that we add.
            stored.forget("_sessionary");
            has_token = stored.get("_token").is_some();
            let stored = String::from_utf8(stored.encode(Limits::default()).unwrap()).unwrap();
            assert_eq!(stored, request["payload"].as_str().unwrap(), "{place}");
        }
    }
}

fn perform(session: &Session, step: &Json) -> Result<Option<Value>> {
    let args = step["args"].as_array().map_or(&[][..], Vec::as_slice);
    let key = args.first().and_then(Json::as_str).unwrap_or_default();
    let keys: Vec<&str> = match args.first() {
        Some(Json::Array(keys)) => keys.iter().filter_map(Json::as_str).collect(),
        _ => vec![key],
    };
    let arg = |at: usize| args.get(at).map_or(Value::Null, value);

    Ok(Some(match step["op"].as_str().unwrap() {
        "get" => session.get_or(key, arg(1))?,
        "pull" | "remove" => session.pull(key)?.unwrap_or(arg(1)),
        "remember" => session.remember(key, || arg(1))?,
        "only" => session.only(&keys[..])?,
        "except" => session.except(&keys[..])?,
        "has" => session.has(&keys[..]).into(),
        "hasAny" => session.has_any(&keys[..]).into(),
        "exists" => session.exists(&keys[..]).into(),
        "missing" => session.missing(&keys[..]).into(),
        "increment" => session.increment_by(key, arg(1))?,
        "decrement" => session.decrement_by(key, arg(1))?,
        "getOldInput" if args.is_empty() => session.old_input()?.unwrap_or(Array::new().into()),
        "getOldInput" => session.old(key)?.unwrap_or(Value::Null),
        "hasOldInput" if args.is_empty() => session.has_old_input().into(),
        "hasOldInput" => session.old::<Value>(key)?.is_some_and(|old| !old.is_null()).into(),
        change => {
            match change {
                "put" if args.len() == 1 => session.put_many(arg(0))?,
                "put" => session.put(key, arg(1))?,
                "push" => session.push(key, arg(1))?,
                "flash" => session.flash(key, arg(1))?,
                "now" => session.now(key, arg(1))?,
                "flashInput" => session.flash_input(arg(0))?,
                "forget" => session.forget(&keys[..]),
                "keep" => session.keep(&keys[..]),
                "reflash" => session.reflash(),
                "flush" => session.flush(),
                "save" => {}
                other => panic!("no operation {other}"),
            }
            return Ok(None);
        }
    }))
}

/// A value from the notation that the vectors' README describes.
fn value(notation: &Json) -> Value {
    match notation {
        Json::Array(items) => items.iter().map(value).collect::<Array>().into(),
        Json::Object(object) if object.contains_key("float") => {
            f64::from_bits(u64::from_str_radix(object["bits"].as_str().unwrap(), 16).unwrap())
                .into()
        }
        Json::Object(object) => {
            let key = |key: &Json| {
                key.as_i64().map_or_else(|| Key::from(key.as_str().unwrap()), Key::from)
            };
            object["map"]
                .as_array()
                .unwrap()
                .iter()
                .map(|pair| (key(&pair[0]), value(&pair[1])))
                .collect::<Array>()
                .into()
        }
        scalar => sessionary::wire::to_value(scalar).unwrap(),
    }
}

/// Its serialized form, which tells types and key order apart.
fn php(value: &Value) -> String {
    String::from_utf8(value.to_php(Limits::default()).unwrap()).unwrap()
}
