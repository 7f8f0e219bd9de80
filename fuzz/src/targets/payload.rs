//! The first line is a stored session. Each further line is an edit: an operator and a dotted key.

use sessionary::wire::{ErrorBags, Limits, Payload, Serialization, Value, from_value, to_value};

/// Small, so that short inputs reach them.
const LIMITS: Limits = Limits::new(4096, 24);

pub(super) fn run(input: &[u8]) {
    let mut lines = input.split(|byte| *byte == b'\n');
    let stored = lines.next().unwrap_or_default().to_vec();
    let Ok(mut payload) = Payload::decode(stored.into(), LIMITS) else {
        return;
    };
    check(&payload);
    if let Some(types) = payload.get("types").and_then(Value::as_array) {
        let mut typed = payload.clone();
        typed.restore_types(types);
        check(&typed);
    }
    let mut whole = decoded_whole(&payload);

    // A reference is shared only within the payload that it came from, so each holds its own.
    let (mut held, mut held_by_whole) = (Value::Int(1), Value::Int(1));
    for line in lines.take(8) {
        let Some((operator, key)) = line.split_first() else {
            continue;
        };
        let key = String::from_utf8_lossy(key);
        let before = payload.clone();
        let edit = |payload: &mut Payload, held: &mut Value| match operator {
            b'<' => {
                *held = payload.get(&key).cloned().unwrap_or_default();
                false
            }
            b'-' => payload.forget(&key),
            b'[' => payload.push(&key, held.clone()).is_ok(),
            b'+' => payload.increment(&key, held).is_ok(),
            _ => {
                payload.put(&key, held.clone());
                true
            }
        };
        let changed = edit(&mut payload, &mut held);
        assert!(changed || payload == before);
        assert_eq!(edit(&mut whole, &mut held_by_whole), changed);
        if !check(&payload) {
            return;
        }
        assert_eq!(payload, whole);
    }
}

/// Tells whether the payload could be written.
fn check(payload: &Payload) -> bool {
    let Ok(stored) = payload.encode(LIMITS) else {
        return false;
    };
    let root = Value::Array(payload.root().clone());
    assert_eq!(to_value(&root).unwrap(), root);
    from_value::<serde_json::Value>(&root).unwrap();
    payload.get("errors").and_then(ErrorBags::from_value).map(|bags| bags.bag("default"));

    let reread = Payload::decode(stored.clone().into(), LIMITS).unwrap();
    let mut shortcut = payload.clone();
    if shortcut.reread(&stored.clone().into()) {
        assert_eq!(shortcut, reread);
        assert_eq!(shortcut.encode(LIMITS), reread.encode(LIMITS));
    }
    // JSON forgets that a whole number was a float; a cycle may be entered at another point.
    if payload.serialization() == Serialization::Php && !has_cycle_or_custom(&root) {
        assert_eq!(reread.root(), payload.root());
        assert_eq!(reread.encode(LIMITS).unwrap(), stored);
        let rewritten = |payload| decoded_whole(payload).encode(LIMITS).ok();
        assert_eq!(rewritten(&reread), rewritten(payload));
    }
    true
}

/// Plain data is decoded in parts, until an edit such as this one needs all of it.
fn decoded_whole(payload: &Payload) -> Payload {
    let mut whole = payload.clone();
    whole.retain(|_| true);
    whole
}

/// A class's own data is kept as bytes until it can be read as values, which an edit may bring about.
fn has_cycle_or_custom(value: &Value) -> bool {
    match value {
        Value::Cycle(_) | Value::Custom(_) => true,
        Value::Array(array) => array.values().any(has_cycle_or_custom),
        Value::Object(object) => object.members().values().any(has_cycle_or_custom),
        _ => false,
    }
}
