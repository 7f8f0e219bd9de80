//! The input is JSON that the gateway is to keep exactly.

use serde_json::Value as Json;
use sessionary::wire::{Limits, Payload, Serialization, Value};

const LIMITS: Limits = Limits::new(4096, 24);

/// Whatever was read within [`LIMITS`] can be stored within these.
const ROOMY: Limits = Limits::new(1 << 22, 32);

pub(super) fn run(input: &[u8]) {
    let Ok(value) = Value::from_json(input.to_vec().into(), LIMITS) else { return };
    let written = serde_json::to_string(&value).unwrap();
    let judged = serde_json::from_slice(input).expect("serde_json takes it for JSON too");
    assert!(is_same(&judged, &serde_json::from_str(&written).unwrap()), "{written}");

    for serialization in [Serialization::Php, Serialization::Json] {
        let mut payload = Payload::new(serialization);
        payload.put("value", value.clone());
        let mut reread = Payload::decode(payload.encode(ROOMY).unwrap().into(), ROOMY).unwrap();
        reread.restore_types(&payload.types(ROOMY));
        let kept = serde_json::to_string(reread.get_typed("value").unwrap()).unwrap();
        assert_eq!(kept, written, "{serialization:?}");
    }
}

/// serde_json may read a float's last digits wrongly.
fn is_same(one: &Json, other: &Json) -> bool {
    match (one, other) {
        (Json::Number(one), Json::Number(other)) if one.is_f64() => {
            let [one, other] = [one, other].map(|number| number.as_f64().unwrap());
            (one - other).abs() <= one.abs() * 1e-14 + f64::MIN_POSITIVE
        }
        (Json::Array(one), Json::Array(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| is_same(a, b))
        }
        (Json::Object(one), Json::Object(other)) => {
            let is_kept = |(key, a)| other.get::<String>(key).is_some_and(|b| is_same(a, b));
            one.len() == other.len() && one.iter().all(is_kept)
        }
        _ => one == other,
    }
}
