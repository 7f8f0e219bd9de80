use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value as Json, json};
use sessionary_wire::{
    Array, DecodeError, EncodeError, ErrorBags, Key, Limits, OpError, Payload, Serialization,
    Value, from_value, to_value,
};

use crate::support::{assert_stores, binary, payload, text, value, vectors};

fn bytes_of(notation: &Json) -> Vec<u8> {
    match notation.as_str() {
        Some(text) => text.into(),
        None => STANDARD.decode(text(notation, "b64")).unwrap(),
    }
}

/// Checks a value against the vectors' notation.
fn is(value: &Value, notation: &Json) -> bool {
    let entries = |array: &Array, pairs: &Json| {
        let pairs = pairs.as_array().unwrap();
        let same_key = |key: &Key, name: &Json| match key {
            Key::Int(int) => name == int || name == &int.to_string(),
            Key::String(bytes) => !name.is_number() && bytes_of(name) == *bytes,
        };
        array.len() == pairs.len()
            && array
                .iter()
                .zip(pairs)
                .all(|((key, value), pair)| same_key(key, &pair[0]) && is(value, &pair[1]))
    };
    match (value, notation) {
        (Value::Object(_) | Value::Cycle(_), _) if notation.get("same_object").is_some() => true,
        (Value::Null, _) => notation.is_null(),
        (Value::Bool(bool), _) => notation == bool,
        (Value::Int(int), _) => notation == int,
        (Value::Float(float), _) if float.is_nan() => notation["float"] == "NAN",
        (Value::Float(float), _) => notation["bits"] == format!("{:016x}", float.to_bits()),
        (Value::String(bytes), _) => bytes_of(notation) == *bytes,
        (Value::Array(array), Json::Array(items)) => {
            array.is_list()
                && array.len() == items.len()
                && array.values().zip(items).all(|(a, b)| is(a, b))
        }
        (Value::Array(array), _) => entries(array, &notation["map"]),
        (Value::Object(object), _) => {
            object.class() == bytes_of(&notation["object"])
                && entries(object.members(), &notation["props"])
        }
        (Value::Custom(custom), _) => custom.class() == bytes_of(&notation["custom"]),
        (Value::Enum(case), _) => {
            case.class() == bytes_of(&notation["enum"])
                && case.case() == bytes_of(&notation["case"])
        }
        _ => false,
    }
}

/// The parts of Laravel's save that the vectors show.
fn age_flash(payload: &mut Payload) {
    payload.put("_flash.old", Array::new().into());
    payload.put("_flash.new", Array::new().into());
}

#[test]
fn reads_laravels_payloads_and_writes_them_back() {
    for entry in vectors("payloads", "payloads") {
        let raw = binary(&entry, "raw_b64");
        if raw.is_empty() {
            assert_eq!(Payload::decode(raw.into(), Limits::default()), Err(DecodeError::Empty));
            continue;
        }
        let payload = payload(&raw);
        assert_eq!(payload.serialization().to_string(), entry["serialization"]);
        assert!(is(&payload.root().clone().into(), &entry["decoded"]), "{}", entry["case"]);
        match payload.serialization() {
            Serialization::Php => assert_stores(&payload, raw),
            // Laravel's own next save changes these two as well.
            Serialization::Json => {
                let raw = String::from_utf8(raw).unwrap();
                assert_stores(&payload, raw.replace(":{}", ":[]").replace(",-0,", ",0,"));
            }
        }
    }
}

#[test]
fn edits_renumber_back_references_as_php_does() {
    for entry in vectors("payloads", "edits") {
        let mut payload = payload(binary(&entry, "before_b64"));
        let key = entry["args"][0].as_str().unwrap();
        match text(&entry, "op") {
            "put" => payload.put(key, to_value(&entry["args"][1]).unwrap()),
            _ => _ = payload.forget(key),
        }
        age_flash(&mut payload);
        assert_stores(&payload, binary(&entry, "after_b64"));
    }
}

#[test]
fn hand_made_input_is_read_as_laravel_does_but_never_lost() {
    for entry in vectors("payloads", "reads") {
        let (case, raw) = (text(&entry, "case"), binary(&entry, "raw_b64"));
        let decoded = Payload::decode(raw.clone().into(), Limits::default());
        match case {
            // We differ on purpose: Laravel starts an empty session over these.
            "empty"
            | "not an array"
            | "truncated"
            | "wrong string length"
            | "dangling back-reference"
            | "lone surrogate" => {
                assert!(decoded.is_err() && entry["token_kept"] == false, "{case}");
            }
            // And over these, which we can read.
            "JSON given to php mode" | "php given to json mode" | "unknown enum" => {
                assert_stores(&decoded.unwrap(), raw)
            }
            _ if entry["throws"].is_string() => {
                assert_eq!(
                    decoded.unwrap().encode(Limits::default()),
                    Err(EncodeError::NotErrorBags)
                );
            }
            _ => {
                let mut payload = decoded.unwrap();
                let mut loaded = payload.root().clone();
                loaded.remove("_token");
                assert!(is(&loaded.into(), &entry["loaded"]), "{case}");
                if entry["token_kept"] == true {
                    age_flash(&mut payload);
                    assert_stores(&payload, binary(&entry, "resaved_b64"));
                }
            }
        }
    }
}

#[test]
fn every_truncation_is_an_error() {
    for entry in
        vectors("payloads", "payloads").iter().filter(|entry| entry["laravel"] == "13.26.1")
    {
        let raw = bytes::Bytes::from(binary(entry, "raw_b64"));
        for length in 0..raw.len() {
            assert!(Payload::decode(raw.slice(..length), Limits::default()).is_err());
        }
    }
}

#[test]
fn errors_and_debug_show_no_content() {
    let error = Payload::decode(r#"a:1:{s:6:"secret";secret}"#.into(), Limits::default());
    assert_eq!(error.unwrap_err().to_string(), "the data is damaged at byte 19: expected :");
    assert!(!format!("{:?}", payload(r#"{"secret":"secret"}"#)).contains("secret"));
}

#[test]
fn json_names_the_key_of_what_it_would_lose() {
    for php in [
        &b"s:1:\"\xff\";"[..],
        b"d:INF;",
        b"d:NAN;",
        br#"E:3:"A:B";"#,
        br#"O:4:"Cart":0:{}"#,
        br#"C:1:"A":0:{}"#,
    ] {
        let mut payload = Payload::new(Serialization::Json);
        payload.put("a.0.b", value(php));
        let error = payload.encode(Limits::default()).unwrap_err();
        assert!(error.to_string().starts_with("\"a.0.b\" holds"), "{error}");
    }
}

#[test]
fn json_flattens_plain_objects_and_collections() {
    let mut payload = Payload::new(Serialization::Json);
    payload.put("o", value(r#"O:8:"stdClass":0:{}"#));
    payload.put("c", value(COLLECTION));
    assert_stores(&payload, r#"{"o":{},"c":[7]}"#);
}

pub(crate) const COLLECTION: &str =
    "O:29:\"Illuminate\\Support\\Collection\":1:{s:8:\"\0*\0items\";a:1:{i:0;i:7;}}";

#[test]
fn error_bags_keep_their_shape_and_convert_to_the_other() {
    let entries = vectors("payloads", "payloads");
    let stored = entries.iter().filter(|entry| text(entry, "case").contains("error"));
    let stored: Vec<_> = stored.map(|entry| payload(binary(entry, "raw_b64"))).collect();
    for payload in &stored {
        let errors = payload.get("errors").unwrap();
        let bags = ErrorBags::from_value(errors).unwrap();
        assert_eq!(bags.to_value(payload.serialization()), *errors);

        let mut json = Payload::new(Serialization::Json);
        json.put("errors", bags.to_value(Serialization::Php));
        let json = self::payload(json.encode(Limits::default()).unwrap());
        assert_eq!(json.get("errors"), Some(&bags.to_value(Serialization::Json)));
    }
    let bags = ErrorBags::from_value(stored[0].get("errors").unwrap()).unwrap();
    assert_eq!(bags.bag("default")[1], ("items.0.qty".to_owned(), vec!["必填".to_owned()]));
    assert_eq!(bags.bag("absent"), []);
    assert_eq!(ErrorBags::from_value(&"oops".into()), None);
}

#[test]
fn a_literal_dotted_key_is_read_and_forgotten_first_but_never_written() {
    let mut payload = payload(r#"{"a.b":[1]}"#);
    payload.push("a.b", 2.into()).unwrap();
    assert_stores(&payload, r#"{"a.b":[1],"a":{"b":[1,2]}}"#);
    assert!(payload.forget("a.b"));
    payload.put_path(&["a".into(), "c.d".into(), Key::String("7".into())], 3.into());
    assert!(payload.forget_path(&["a".into(), "b".into()]) && !payload.forget("a.c.d"));
    payload.put_path(&["a".into(), "c.d".into(), Key::Int(7)], 4.into());
    assert_stores(&payload, r#"{"a":{"c.d":{"7":4}}}"#);
}

#[test]
fn push_skips_a_removed_index() {
    for length in [2, 100] {
        let mut payload = payload(json!({"l": vec![0; length]}).to_string());
        payload.forget(&format!("l.{}", length - 1));
        payload.push("l", 1.into()).unwrap();
        assert_eq!(payload.get(&format!("l.{length}")), Some(&1.into()));
    }
}

#[test]
fn increment_converts_as_php_does() {
    for (stored, sum) in [
        (json!(null), json!(1)),
        (json!(true), json!(2)),
        (json!(" 5 "), json!(6)),
        (json!("1e1"), json!(11.0)),
        (json!(i64::MAX), json!(2_f64.powi(63))),
    ] {
        let mut payload = payload(json!({"n": stored}).to_string());
        let result = payload.increment("n", &1.into()).unwrap();
        assert_eq!(from_value::<Json>(&result).unwrap(), sum);
        assert_eq!(payload.get("n"), Some(&result));
    }
}

#[test]
fn a_failed_operation_changes_nothing() {
    let stored = r#"{"s":"5 pears","i":"inf","l":{"9223372036854775807":1}}"#;
    let mut payload = payload(stored);
    assert!(matches!(
        payload.push("s", Value::Null),
        Err(OpError::NotAnArray { found: "string", .. })
    ));
    assert!(matches!(payload.push("l", Value::Null), Err(OpError::Full(_))));
    for key in ["s", "i", "l"] {
        assert!(matches!(payload.increment(key, &1.into()), Err(OpError::NotANumber { .. })));
    }
    assert!(payload.increment("new.key", &"x".into()).is_err());
    assert_stores(&payload, stored);
}
