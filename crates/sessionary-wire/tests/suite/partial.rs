//! A payload that is decoded in parts acts like one that is decoded whole.

use proptest::{
    collection::vec,
    option,
    prelude::*,
    sample::{Index, select},
};
use sessionary_wire::{Array, DecodeError, Key, Limits, Payload, Peek, Value};

use crate::{
    generated::{config, values},
    support::{assert_stores, payload, value},
};

/// Some share their length and their last byte.
const NAMES: [&str; 6] = ["a", "ax", "bx", "a.0", "", "list"];

fn whole(payload: &Payload) -> Payload {
    let mut whole = payload.clone();
    whole.retain(|_| true);
    whole
}

fn stored() -> impl Strategy<Value = Vec<u8>> {
    vec((select(&NAMES[..]).prop_map(Key::from), values()), 0..8).prop_map(|entries| {
        Value::from(Array::from_iter(entries)).to_php(Limits::default()).unwrap()
    })
}

fn dotted_keys() -> impl Strategy<Value = String> {
    (select(&NAMES[..]), select(&["", "", ".0", ".1", ".x", ".0.1"][..]))
        .prop_map(|(name, rest)| [name, rest].concat())
}

fn seen(peek: Peek<'_>) -> (bool, Option<bool>, Option<&[u8]>) {
    (peek.is_null(), peek.has_entries(), peek.as_bytes())
}

#[track_caller]
fn assert_same_peeks(parts: &Payload, whole: &Payload) {
    assert!(parts.names().eq(whole.names()));
    for name in NAMES {
        let (ours, theirs) = (parts.peek(name), whole.peek(name));
        assert_eq!(ours.map(seen), theirs.map(seen));
        for key in ["0", "1", "-1", "x", ""] {
            let inner = |peek: Option<_>| peek.and_then(|peek| Peek::get(peek, key)).map(seen);
            assert_eq!(inner(ours), inner(theirs));
        }
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn reads_and_edits_give_the_same_values_and_bytes(
        stored in stored(),
        edits in vec((0..5, dotted_keys(), values()), 0..6),
    ) {
        let (mut parts, mut whole) = (payload(&stored), whole(&payload(&stored)));
        assert_same_peeks(&parts, &whole);
        for (action, key, value) in edits {
            match action {
                0 => prop_assert_eq!(parts.forget(&key), whole.forget(&key)),
                1 => prop_assert_eq!(parts.push(&key, value.clone()), whole.push(&key, value)),
                2 => prop_assert_eq!(parts.increment(&key, &value), whole.increment(&key, &value)),
                3 => prop_assert_eq!(parts.root(), whole.root()),
                _ => [&mut parts, &mut whole].into_iter().for_each(|one| one.put(&key, value.clone())),
            }
            assert_same_peeks(&parts, &whole);
            prop_assert_eq!(parts.get(&key), whole.get(&key));
            assert_stores(&parts, whole.encode(Limits::default())?);
        }
        prop_assert_eq!(parts, whole);
    }

    #[test]
    fn rereading_gives_what_decoding_does_or_nothing(
        stored in stored(),
        edits in vec(vec((dotted_keys(), values()), 0..3), 1..4),
        damage in option::weighted(0.2, (any::<Index>(), select(&b"019:;{}\"saiN"[..]))),
    ) {
        let mut parts = payload(&stored);
        for round in edits {
            round.into_iter().for_each(|(key, value)| parts.put(&key, value));
            let has_shortcut = !parts.may_have_references();
            let mut written = parts.encode(Limits::default())?;
            damage.inspect(|(at, byte)| *at.get_mut(&mut written) = *byte);
            if !parts.reread(&written.clone().into()) {
                prop_assert!(!has_shortcut || damage.is_some());
                prop_assert!(parts.root().is_empty());
                break;
            }
            let decoded = payload(&written);
            assert_same_peeks(&parts, &decoded);
            assert_stores(&parts, decoded.encode(Limits::default())?);
            prop_assert_eq!(&parts, &decoded);
        }
    }

    #[test]
    fn damage_is_found_when_it_is_read_wherever_it_lies(
        stored in stored(),
        damage in vec((any::<Index>(), select(&b"019:;{}\"-+.saidbN"[..])), 40),
    ) {
        for (at, byte) in damage {
            let mut damaged = stored.clone();
            *at.get_mut(&mut damaged[2..]) = byte;
            let read = |end| Value::from_php(damaged[..end].to_vec().into(), Limits::default());
            let expected = match read(damaged.len()) {
                Err(DecodeError::Malformed { offset, expected: "the end", .. }) => read(offset),
                outcome => outcome,
            };
            let found = Payload::decode(damaged.clone().into(), Limits::default());
            prop_assert_eq!(found.map(|found| Value::from(found.root().clone())), expected);
        }
    }
}

#[test]
fn what_was_not_changed_is_copied_without_what_follows_the_array() {
    let mut parts = payload(r#"a:2:{s:1:"a";d:0.10000000000000001;s:1:"b";i:9;}rest"#);
    parts.increment("b", &Value::Int(1)).unwrap();
    assert_stores(&parts, r#"a:2:{s:1:"a";d:0.10000000000000001;s:1:"b";i:10;}"#);
}

#[test]
fn of_two_equal_keys_the_later_counts() {
    let top = payload(r#"a:2:{s:1:"a";i:1;s:1:"a";i:2;}"#);
    assert_eq!(top.get("a"), Some(&Value::Int(2)));
    assert_stores(&top, r#"a:1:{s:1:"a";i:2;}"#);

    let nested = payload(r#"a:1:{s:1:"a";a:2:{i:0;s:1:"x";s:1:"0";s:1:"y";}}"#);
    assert_eq!(nested.peek("a").unwrap().get("0").unwrap().as_bytes(), Some(&b"y"[..]));
}

#[test]
fn an_object_that_is_put_twice_is_numbered_among_all_the_values() {
    let mut parts = payload(r#"a:3:{s:1:"a";a:1:{i:0;N;}s:1:"b";N;s:1:"c";N;}"#);
    let object = value(r#"O:1:"X":0:{}"#);
    parts.put("b", object.clone());
    parts.put("c", object);
    assert_stores(&parts, r#"a:3:{s:1:"a";a:1:{i:0;N;}s:1:"b";O:1:"X":0:{}s:1:"c";r:4;}"#);
}

#[test]
fn limits_hold_for_what_is_copied_and_for_what_is_put() {
    let (stored, limits) = (r#"a:2:{s:1:"a";a:0:{}s:1:"b";N;}"#, Limits::new(40, 2));
    let parts = Payload::decode(stored.into(), limits).unwrap();
    for tighter in [Limits::new(stored.len() - 1, 2), Limits::new(40, 1)] {
        assert!(Payload::decode(stored.into(), tighter).is_err());
        assert!(parts.encode(tighter).is_err());
    }
    for (value, fits) in [("fiver", true), ("sixsix", false)] {
        let mut changed = parts.clone();
        changed.put("b", value.into());
        assert_eq!(changed.encode(limits).is_ok(), fits, "{value}");
    }

    let limits = Limits::new(400, 2);
    let mut deeper = Payload::decode(stored.into(), limits).unwrap();
    deeper.put("a.x", Value::Null);
    assert!(deeper.encode(limits).is_ok());
    deeper.put("a.x.y", Value::Null);
    assert!(deeper.encode(limits).is_err());
}

#[test]
fn what_is_written_beside_an_odd_spelling_is_written_again_unchanged() {
    let assert_settled = |edit: &dyn Fn(&mut Payload)| {
        let (stored, limits) = (r#"a:2:{s:1:"a";d:0.;s:1:"b";N;}"#, Limits::default());
        let mut payload = Payload::decode(stored.into(), limits).unwrap();
        edit(&mut payload);
        let written = payload.encode(limits).unwrap();
        let reread = Payload::decode(written.clone().into(), limits).unwrap();
        assert_eq!(reread.encode(limits).unwrap(), written);
    };
    assert_settled(&|payload| payload.put("b", i64::MIN.into()));
    for depth in 0..20 {
        let key = format!("b{}", ".c".repeat(depth));
        for value in [Value::Null, sessionary_wire::Array::new().into()] {
            assert_settled(&|payload| payload.put(&key, value.clone()));
            assert_settled(&|payload| payload.push(&key, value.clone()).unwrap());
        }
    }
}
