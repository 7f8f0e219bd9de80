use sessionary_wire::{Limits, Payload, Serialization, Value};

use crate::{
    payloads::COLLECTION,
    support::{assert_stores, payload, php, value},
};

#[test]
fn a_value_keeps_its_own_pointers_in_another_payload() {
    let shared = r#"a:4:{i:0;O:1:"A":0:{}i:1;r:2;i:2;i:5;i:3;R:4;}"#;
    let mut payload = payload(shared);
    payload.put("x", value(shared));
    payload.put("x.2", 6.into());
    assert_eq!([payload.get("3"), payload.get("x.3")], [Some(&5.into()), Some(&6.into())]);
    assert_stores(
        &payload,
        r#"a:5:{i:0;O:1:"A":0:{}i:1;r:2;i:2;i:5;i:3;R:4;s:1:"x";a:4:{i:0;O:1:"A":0:{}i:1;r:6;i:2;i:6;i:3;R:8;}}"#,
    );
}

#[test]
fn a_cycle_outlives_the_place_where_it_began() {
    let original = payload(r#"a:2:{i:0;O:1:"P":1:{s:1:"c";O:1:"C":1:{s:1:"p";r:2;}}i:1;r:3;}"#);
    let mut other = Payload::new(Serialization::Php);
    other.put("1", original.get("1").unwrap().clone());
    drop(original);
    assert_stores(&other, r#"a:1:{i:1;O:1:"C":1:{s:1:"p";O:1:"P":1:{s:1:"c";r:2;}}}"#);
}

#[test]
fn a_write_through_a_reference_reaches_into_objects_and_leaves_clones_alone() {
    let stored = r#"a:2:{i:0;i:1;i:1;O:1:"A":1:{s:1:"p";R:2;}}"#;
    let mut payload = payload(stored);
    let before = payload.clone();
    payload.increment("0", &1.into()).unwrap();
    let object = payload.get("1").and_then(Value::as_object).unwrap();
    assert_eq!(object.members().get("p"), Some(&2.into()));
    assert_stores(&payload, stored.replace("i:0;i:1;", "i:0;i:2;"));
    assert_stores(&before, stored);
}

#[test]
fn a_variable_can_be_given_a_copy_of_itself() {
    let mut payload = payload("a:1:{i:0;a:2:{i:0;a:0:{}i:1;R:3;}}");
    payload.put("0.0.9", payload.get("0").unwrap().clone());
    let stored = payload.encode(Limits::default()).unwrap();
    assert_eq!(self::payload(stored), payload);
    assert_eq!(payload.get("0.1.9.0").and_then(Value::as_array).map(|array| array.len()), Some(0));
}

#[test]
fn a_shared_collection_is_read_and_changed_as_one() {
    let mut payload = payload(format!("a:2:{{i:0;{COLLECTION}i:1;r:2;}}"));
    assert_eq!(payload.get("1.0"), Some(&7.into()));
    payload.push("0", 8.into()).unwrap();
    assert!(payload.forget("1.0"));
    assert_stores(
        &payload,
        format!("a:2:{{i:0;{}i:1;r:2;}}", COLLECTION.replace("i:0;i:7;", "i:1;i:8;")),
    );
}

#[test]
fn pointers_into_and_out_of_custom_data_are_renumbered_as_php_does() {
    let stored = r#"a:5:{i:0;a:1:{i:0;N;}i:1;O:8:"stdClass":0:{}i:2;C:1:"W":37:{a:2:{i:0;r:4;i:1;O:8:"stdClass":0:{}}}i:3;r:8;i:4;r:4;}"#;
    let script = "if (!class_exists('W')) { class W implements Serializable {
            public $data;
            function serialize() { return serialize($this->data); }
            function unserialize($text) { $this->data = unserialize($text); }
        } }
        $data = unserialize($input);
        unset($data[$input[-1]]);
        return serialize($data);";
    let jobs = [0, 1, 2].map(|key| format!("{stored}{key}"));
    let script = format!("error_reporting(0); return eval(<<<'PHP'\n{script}\nPHP);");
    for (key, expected) in php(&script, &jobs).iter().enumerate() {
        let mut payload = payload(stored);
        payload.forget(&key.to_string());
        assert_stores(&payload, expected);
    }
}

#[test]
fn old_spl_data_takes_its_slots() {
    let mut payload = payload(
        r#"a:4:{i:0;N;i:1;C:11:"ArrayObject":21:{x:i:0;a:0:{};m:a:0:{}}i:2;O:1:"A":0:{}i:3;r:7;}"#,
    );
    payload.forget("0");
    assert_stores(
        &payload,
        r#"a:3:{i:1;C:11:"ArrayObject":21:{x:i:0;a:0:{};m:a:0:{}}i:2;O:1:"A":0:{}i:3;r:6;}"#,
    );
}

#[test]
fn a_pointer_to_nothing_or_to_no_object_is_refused() {
    for php in
        ["r:1;", "R:1;", "R:0;", "a:1:{i:0;r:1;}", "a:2:{i:0;i:1;i:1;r:2;}", "a:2:{i:0;R:2;i:1;N;}"]
    {
        assert!(Value::from_php(php.into(), Limits::default()).is_err(), "{php}");
    }
}
