//! Every type of serde's data model, and every way in which serde's derive wraps one.

use std::{collections::BTreeMap, fmt};

use proptest::{
    collection::{btree_map, vec},
    option,
    prelude::*,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Visitor};
use serde_json::Value as Json;

/// Reads from nothing but bytes, where `serde_bytes` would make do with text or a list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bytes(pub(super) Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(Self(Vec::new()))
    }
}

impl Visitor<'_> for Bytes {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bytes")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self, E> {
        Ok(Self(bytes.to_vec()))
    }
}

macro_rules! model {
    ($($item:item)*) => {$(#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)] $item)*};
}

model! {
    struct Unit;
    struct Newtype(u64);
    struct Pair(i8, String);
    struct Empty {}

    enum Variant {
        Unit,
        Newtype(Option<()>),
        Tuple(u8, f64),
        Struct { inner: Vec<Variant> },
        NoFields {},
        #[serde(rename = "0")]
        Numbered(BTreeMap<String, u8>),
    }

    pub(super) struct Everything {
        signed: (i8, i16, i32, i64),
        unsigned: (u8, u16, u32, u64),
        floats: (f32, f64),
        text: (bool, char, String),
        bytes: Bytes,
        options: (Option<Option<Option<u8>>>, Option<()>, Option<Json>),
        structs: ((), Unit, Newtype, Pair, Empty),
        variants: Vec<Variant>,
        by_text: BTreeMap<String, Vec<u8>>,
        by_number: (BTreeMap<i8, bool>, BTreeMap<u64, bool>),
        by_other: (BTreeMap<bool, u8>, BTreeMap<char, u8>, BTreeMap<Bytes, u8>),
        json: Json,
    }

    #[serde(tag = "type")]
    pub(super) enum Internal<T> { Held { value: T } }

    #[serde(tag = "type", content = "content")]
    pub(super) enum Adjacent<T> { Held(T) }

    #[serde(untagged)]
    pub(super) enum Untagged<T> { Other { other: u8 }, Held(T) }

    pub(super) enum External<T> { Held(T) }

    pub(super) struct Flat<T> {
        pub(super) id: u8,
        #[serde(flatten)]
        pub(super) rest: T,
    }
}

/// Keys that PHP takes for integers, that make a list, or that mean something in a path.
pub(super) fn key() -> impl Strategy<Value = String> {
    prop_oneof![4 => "[012]", 2 => "[01a.~-]{0,3}", 1 => "true|9223372036854775808|é"]
}

pub(super) fn float() -> impl Strategy<Value = f64> {
    let whole = any::<i64>().prop_map(|int| (int >> (int & 63)) as f64);
    prop_oneof![any::<f64>(), whole, Just(-0.0), Just(1.0)]
}

/// JSON has no bytes that are not text.
pub(super) fn bytes(is_text: bool) -> BoxedStrategy<Bytes> {
    let text = key().prop_map(String::into_bytes);
    let either = prop_oneof![vec(any::<u8>(), 0..4), key().prop_map(String::into_bytes)];
    if is_text { text.prop_map(Bytes).boxed() } else { either.prop_map(Bytes).boxed() }
}

pub(super) fn json() -> impl Strategy<Value = Json> {
    let leaf = prop_oneof![
        Just(Json::Null),
        any::<i64>().prop_map(Json::from),
        any::<u64>().prop_map(Json::from),
        float().prop_map(Json::from),
        key().prop_map(Json::from),
        Just(serde_json::json!({})),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Json::from),
            vec((key(), inner), 0..3).prop_map(Json::from_iter),
        ]
    })
}

fn variant() -> impl Strategy<Value = Variant> {
    let leaf = prop_oneof![
        Just(Variant::Unit),
        Just(Variant::NoFields {}),
        any::<Option<()>>().prop_map(Variant::Newtype),
        (any::<u8>(), float()).prop_map(|(int, float)| Variant::Tuple(int, float)),
        btree_map(key(), any::<u8>(), 0..3).prop_map(Variant::Numbered),
    ];
    leaf.prop_recursive(2, 6, 2, |it| vec(it, 0..3).prop_map(|inner| Variant::Struct { inner }))
}

prop_compose! {
    pub(super) fn everything(is_text: bool)(
        (signed, unsigned, text) in any::<((i8, i16, i32, i64), (u8, u16, u32, u64), (bool, char, String))>(),
        floats in (any::<f32>(), float()),
        bytes in bytes(is_text),
        options in (any::<Option<Option<Option<u8>>>>(), any::<Option<()>>(), option::of(json())),
        (newtype, small, word) in any::<(u64, i8, String)>(),
        variants in vec(variant(), 0..3),
        by_text in btree_map(key(), vec(any::<u8>(), 0..2), 0..3),
        by_number in (
            btree_map(-1..3_i8, any::<bool>(), 0..3),
            btree_map(any::<u64>(), any::<bool>(), 0..3),
        ),
        by_other in (
            btree_map(any::<bool>(), any::<u8>(), 0..3),
            btree_map(prop::char::range('.', '2'), any::<u8>(), 0..3),
            btree_map(self::bytes(is_text), any::<u8>(), 0..3),
        ),
        json in json(),
    ) -> Everything {
        let structs = ((), Unit, Newtype(newtype), Pair(small, word), Empty {});
        Everything {
            signed, unsigned, floats, text, bytes, options, structs, variants, by_text, by_number,
            by_other, json,
        }
    }
}
