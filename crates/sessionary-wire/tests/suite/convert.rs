use std::{collections::BTreeMap, net::IpAddr};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value as Json, json};
use sessionary_wire::{DecodeError, Limits, Value, from_value, to_value};

use crate::{
    payloads::COLLECTION,
    support::{binary, value, vectors},
};

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Order {
    id: u64,
    note: Option<String>,
    lines: BTreeMap<u8, (char, f64)>,
    states: Vec<State>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum State {
    New,
    Paid(i32),
    Split(i8, i8),
    Sent { by: String },
}

fn read<T: DeserializeOwned>(php: impl AsRef<[u8]>) -> T {
    from_value(&value(php)).unwrap()
}

#[test]
fn rust_types_take_the_shape_that_json_gives_them() {
    let order = Order {
        id: 7,
        note: None,
        lines: [(3, ('é', 1.5))].into(),
        states: vec![
            State::New,
            State::Paid(5),
            State::Split(1, 2),
            State::Sent { by: "post".into() },
        ],
    };
    let stored = to_value(&order).unwrap();
    assert_eq!(from_value::<Order>(&stored).unwrap(), order);
    assert_eq!(from_value::<Json>(&stored).unwrap(), json!(order));
    assert_eq!(serde_json::from_str::<Value>(&json!(order).to_string()).unwrap(), stored);
}

#[test]
fn reading_allows_for_what_php_does_not_tell_apart() {
    assert_eq!(read::<Order>("a:0:{}"), Order::default());
    assert_eq!(read::<BTreeMap<String, u8>>("a:1:{i:0;i:5;}"), [("0".to_owned(), 5)].into());
    assert_eq!(read::<Vec<f64>>("a:2:{i:4;i:1;i:2;d:0.5;}"), [1.0, 0.5]);
    assert_eq!(read::<Vec<u8>>(COLLECTION), [7]);
    assert_eq!(read::<State>(r#"E:9:"State:New";"#), State::New);
    assert_eq!(read::<Order>("O:1:\"O\":2:{s:5:\"\0B\0id\";i:1;s:5:\"\0*\0id\";i:2;}").id, 2);
    assert_eq!(to_value(&BTreeMap::from([("7", 1)])).unwrap(), value("a:1:{i:7;i:1;}"));
}

#[test]
fn anything_has_a_json_view() {
    let stored = value(b"a:6:{i:0;O:1:\"A\":1:{s:5:\"\0*\0me\";r:2;}i:1;s:2:\"a\xff\";i:2;d:INF;i:3;O:1:\"B\":0:{}i:4;C:1:\"C\":4:{i:1;}i:5;C:1:\"C\":3:{raw}}");
    let view = json!([{"me": null}, "a\u{fffd}", null, {}, 1, "raw"]);
    assert_eq!(from_value::<Json>(&stored).unwrap(), view);
    assert_eq!(json!(stored), view);
}

#[test]
fn a_value_inside_another_type_passes_through_exactly() {
    for entry in
        vectors("payloads", "payloads").iter().filter(|entry| entry["serialization"] == "php")
    {
        let raw = binary(entry, "raw_b64");
        let nested = to_value(&(1, Some(value(&raw)))).unwrap();
        let (_, back): (u8, Option<Value>) = from_value(&nested).unwrap();
        assert_eq!(back.unwrap().to_php(Limits::default()).unwrap(), raw);
    }
}

#[test]
fn errors_name_types_and_never_the_value() {
    fn message<T: DeserializeOwned>(php: impl AsRef<[u8]>) -> String {
        from_value::<T>(&value(php)).err().unwrap().to_string()
    }
    let secret = r#"s:6:"secret";"#;
    assert_eq!(message::<u8>(secret), "expected u8, found a string");
    assert_eq!(message::<u8>("i:4242;"), "expected u8, found an integer that does not fit");
    assert_eq!(message::<String>(b"s:1:\"\xff\";"), "expected a string, found a binary string");
    assert_eq!(message::<Vec<u8>>(r#"a:1:{s:1:"k";i:1;}"#), "expected a sequence, found a map");
    assert_eq!(
        message::<(u8,)>("a:2:{i:0;i:1;i:1;i:1;}"),
        "expected fewer entries, found 2 entries"
    );
    assert!(message::<IpAddr>(secret).ends_with("IpAddr"));
    assert!(!message::<State>(secret).contains("secret"));
    assert!(!message::<Order>(format!("a:1:{{{secret}N;}}")).contains("secret"));
}

#[test]
fn an_integer_too_large_for_php_is_stored_as_its_digits() {
    assert_eq!(to_value(&(i64::MAX as u64)), Ok(i64::MAX.into()));
    assert_eq!(to_value(&u64::MAX), Ok("18446744073709551615".into()));
    assert_eq!(read::<u64>(r#"s:20:"18446744073709551615";"#), u64::MAX);
    assert!(from_value::<u64>(&"7".into()).is_err());
}

#[test]
fn json_is_read_exactly_or_not_at_all() {
    let read = |json: &'static str| Value::from_json(json.into(), Limits::default());
    for json in
        [r#"{"z":{},"1":[],"0":{"0":1.0}}"#, "0.1", "-0.0", "5e-324", "-9223372036854775808"]
    {
        assert_eq!(serde_json::to_string(&read(json).unwrap()).unwrap(), json);
    }
    for json in ["1.50", "100E-2", "0.000", "1e22"] {
        assert_eq!(read(json), Ok(json.parse::<f64>().unwrap().into()));
    }
    for json in ["10000000000000000000", "0.12345678901234567890", "1e400", "[1e-400]"] {
        assert!(matches!(read(json), Err(DecodeError::InexactNumber { .. })), "{json}");
    }
}

#[test]
fn what_php_cannot_hold_is_refused() {
    assert!(to_value(&BTreeMap::from([((1, 2), 3)])).is_err());
    assert!(to_value(&serde_json::value::to_raw_value(&1.5).unwrap()).is_err());
}
