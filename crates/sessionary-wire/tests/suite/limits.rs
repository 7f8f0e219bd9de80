use std::thread;

use sessionary_wire::{
    Array, DecodeError, EncodeError, Limits, Payload, Serialization, Value, from_value, to_value,
};

use crate::support::{payload, php};

const CEILING: usize = Limits::DEPTH_CEILING;
const UNLIMITED: Limits = Limits::new(usize::MAX, usize::MAX);

fn decode(stored: &str, limits: Limits) -> Result<Payload, DecodeError> {
    Payload::decode(stored.to_owned().into(), limits)
}

/// The stack that tokio gives its workers.
fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

/// Payloads that are `depth` levels deep, in each way that there is to nest.
fn nested(depth: usize) -> [String; 5] {
    let nest = |open: &str, leaf: &str, close: &str, depth| {
        open.repeat(depth) + leaf + &close.repeat(depth)
    };
    let root = |inner: String| format!("a:1:{{i:0;{inner}}}");
    // Each level is an object that a variable holds, and that the innermost points back to.
    let pointers: String = (2..depth).map(|slot| format!("i:{slot};R:{slot};")).collect();
    let innermost = format!("a:{}:{{{pointers}}}", depth - 2);
    [
        nest("a:1:{i:0;", "N;", "}", depth),
        root(nest(r#"O:1:"A":1:{s:1:"a";"#, "N;", "}", depth - 1)),
        root(nest(r#"O:1:"A":1:{s:1:"a";"#, &innermost, "}", depth - 2)),
        nest("[", "0", "]", depth),
        nest(r#"{"a":"#, "0", "}", depth),
    ]
}

#[test]
fn size_is_limited_to_the_byte_in_both_directions() {
    for serialization in [Serialization::Php, Serialization::Json] {
        let mut payload = Payload::new(serialization);
        payload.put("a", "x".repeat(1000).into());
        let stored = String::from_utf8(payload.encode(UNLIMITED).unwrap()).unwrap();
        let exact = Limits::new(stored.len(), 1);
        assert!(payload.encode(exact).is_ok() && decode(&stored, exact).is_ok());
        for limit in [stored.len() - 1, stored.len() / 100] {
            assert_eq!(payload.encode(Limits::new(limit, 1)), Err(EncodeError::TooLarge { limit }));
            assert_eq!(
                decode(&stored, Limits::new(limit, 1)),
                Err(DecodeError::TooLarge { limit })
            );
        }
    }
}

#[test]
fn nesting_is_limited_to_the_level_in_both_directions() {
    on_a_small_stack(|| {
        let limits = Limits::new(usize::MAX, 300);
        for stored in nested(300) {
            assert_eq!(decode(&stored, limits).unwrap().encode(limits).unwrap(), stored.as_bytes());
        }
        for stored in nested(301) {
            let too_deep = decode(&stored, UNLIMITED).unwrap().encode(limits);
            assert_eq!(too_deep, Err(EncodeError::TooDeep { limit: 300 }));
        }
        for stored in [nested(301), nested(30_000)].concat() {
            assert_eq!(decode(&stored, limits), Err(DecodeError::TooDeep { limit: 300 }));
        }
    });
}

#[test]
fn the_deepest_data_that_any_setting_allows_fits_the_stack() {
    on_a_small_stack(|| {
        let custom = (1..CEILING)
            .fold("N;".to_owned(), |inner, _| format!("C:1:\"A\":{}:{{{inner}}}", inner.len()));
        for stored in nested(CEILING).into_iter().chain([format!("a:1:{{i:0;{custom}}}")]) {
            let mut payload = decode(&stored, UNLIMITED).unwrap();
            let root = Value::Array(payload.root().clone());
            assert_eq!(payload, decode(&stored, UNLIMITED).unwrap());
            assert!(root.to_php(UNLIMITED).is_ok());
            let view = from_value::<serde_json::Value>(&root).unwrap();
            assert_eq!(serde_json::to_string(&root).unwrap(), view.to_string());
            assert!(to_value(&view).is_ok());
            payload.put(&["0"; CEILING].join("."), 1.into());
        }
        for stored in nested(CEILING + 1) {
            assert_eq!(decode(&stored, UNLIMITED), Err(DecodeError::TooDeep { limit: CEILING }));
        }
    });
}

#[test]
fn a_write_through_the_deepest_references_fits_the_stack() {
    on_a_small_stack(|| {
        let stored = nested(CEILING)[2].replace(r#"O:1:"A":1:{s:1:"a";"#, "a:1:{i:0;");
        let mut payload = decode(&stored, UNLIMITED).unwrap();
        let key = ["0"; CEILING].join(".");
        payload.put(&key, 1.into());
        assert_eq!(payload.get(&key), Some(&1.into()));
        assert!(payload.encode(UNLIMITED).is_ok());
    });
}

#[test]
fn nesting_built_by_hand_is_an_error_and_no_overflow() {
    on_a_small_stack(|| {
        let build = || (0..50_000).fold(Value::Null, |inner, _| Array::from_iter([inner]).into());
        let deep = build();
        assert_eq!(deep.clone(), build());
        assert!(format!("{deep:?}").contains("nested deeper"));
        assert!(from_value::<serde_json::Value>(&deep).unwrap_err().is_too_deep());
        assert!(serde_json::to_string(&deep).is_err());

        let mut payload = Payload::new(Serialization::Php);
        payload.put(&".".repeat(50_000), deep);
        assert_eq!(payload.encode(Limits::default()), Err(EncodeError::TooDeep { limit: 512 }));
    });
}

#[test]
fn json_is_never_written_deeper_than_php_reads() {
    let [readable, unreadable] = [511, 512].map(|depth| nested(depth)[3].clone());
    let read = php("return gettype(json_decode($input, true));", &[&readable, &unreadable]);
    assert_eq!(read, [&b"array"[..], b"NULL"]);
    assert!(payload(readable).encode(UNLIMITED).is_ok());
    assert_eq!(payload(unreadable).encode(UNLIMITED), Err(EncodeError::TooDeep { limit: 511 }));
}

/// Arrays that each point `width` times to the one before.
fn chain(length: usize, width: usize) -> String {
    let link = |index| {
        let pointers: String = (0..width).map(|key| format!("i:{key};R:{};", index + 1)).collect();
        format!("i:{index};a:{width}:{{{pointers}}}")
    };
    format!("a:{length}:{{i:0;N;{}}}", (1..length).map(link).collect::<String>())
}

#[test]
fn back_references_count_as_what_they_expand_to() {
    let limit = Limits::default().max_bytes;
    assert_eq!(decode(&chain(100, 2), Limits::default()), Err(DecodeError::TooLarge { limit }));
    assert!(matches!(decode(&chain(100, 2), UNLIMITED), Err(DecodeError::TooLarge { .. })));
    assert_eq!(decode(&chain(1000, 1), UNLIMITED), Err(DecodeError::TooDeep { limit: CEILING }));
}

#[test]
fn what_is_written_under_a_limit_is_read_under_it() {
    let stored = chain(5, 2);
    let payload = payload(&stored);
    let limits = (0..1000).map(|bytes| Limits::new(bytes, 9));
    for limits in limits.chain((0..9).map(|depth| Limits::new(1000, depth))) {
        assert_eq!(payload.encode(limits).is_ok(), decode(&stored, limits).is_ok(), "{limits:?}");
    }
}

#[test]
fn a_claimed_size_is_not_believed() {
    let most = usize::MAX;
    for stored in [
        format!("a:{most}:{{}}"),
        format!("a:1:{{s:{most}:\"\";N;}}"),
        format!("a:1:{{i:0;C:1:\"A\":{most}:{{}}}}"),
        format!("a:{most}0:{{}}"),
    ] {
        assert!(matches!(decode(&stored, UNLIMITED), Err(DecodeError::Malformed { .. })));
    }
}

#[test]
fn a_full_size_array_can_be_built_and_read() {
    let mut built = Payload::new(Serialization::Php);
    for _ in 0..80_000 {
        built.push("list", Value::Null).unwrap();
    }
    assert_eq!(payload(built.encode(Limits::default()).unwrap()), built);
}
