//! What real Laravel left in its stores.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::Value;
use sessionary::store::Kind;
use sha2::{Digest, Sha256};

/// The records and locks of a driver: each one's kind, its vector, and what the store held.
pub(super) fn entries(driver: &str) -> Vec<(Kind, Value, Value)> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/vectors/drivers.json");
    let all: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let section = |name: &str, kind, owner: &str, held: &str| {
        let vectors = all[name].as_array().unwrap().iter().filter(|vector| vector[owner] == driver);
        let found: Vec<_> =
            vectors.map(|vector| (kind, vector.clone(), vector[held].clone())).collect();
        assert!(!found.is_empty());
        found
    };
    [
        section("records", Kind::Session, "driver", "stored"),
        section("locks", Kind::Lock, "store", "held"),
    ]
    .concat()
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub(super) fn bytes(value: &Value) -> Vec<u8> {
    BASE64_STANDARD.decode(text(value)).unwrap()
}

/// The variables that stand for a vector's version and configuration.
pub(super) fn settings(vector: &Value) -> Vec<(&str, &str)> {
    let mut settings = vec![super::PATIENT, ("LARAVEL_VERSION", text(&vector["laravel"]))];
    for (name, value) in vector["config"].as_object().unwrap() {
        let option = |names: [&'static str; 5]| names[value.as_u64().unwrap() as usize];
        settings.push(match name.trim_start_matches("database.redis.options.") {
            "cache.prefix" => ("CACHE_PREFIX", text(value)),
            "prefix" => ("REDIS_PREFIX", text(value)),
            "session.prefix" => ("SESSIONARY_REDIS_SESSION_PREFIX", text(value)),
            "session.connection" => ("SESSION_CONNECTION", text(value)),
            "serializer" => (
                "SESSIONARY_REDIS_SERIALIZER",
                option(["none", "php", "igbinary", "msgpack", "json"]),
            ),
            "compression" => {
                ("SESSIONARY_REDIS_COMPRESSION", option(["none", "lzf", "zstd", "lz4", ""]))
            }
            _ => continue,
        });
    }
    settings
}

/// Checks what a driver made of a record or of a lock.
pub(super) fn assert_value(kind: Kind, vector: &Value, value: &[u8]) {
    let case = format!("{} on {}", vector["case"], vector["laravel"]);
    if kind == Kind::Lock {
        assert!(value.len() == 16 && value.iter().all(u8::is_ascii_alphanumeric), "{case}");
    } else if vector["config"]["session.encrypt"] == true {
        let envelope: Value =
            serde_json::from_slice(&BASE64_STANDARD.decode(value).unwrap()).unwrap();
        assert!(envelope["mac"].is_string(), "{case}");
    } else if let Some(hash) = vector["payload_sha256"].as_str() {
        assert_eq!(hex::encode(Sha256::digest(value)), hash, "{case}");
    } else {
        assert_eq!(value, bytes(&vector["payload_b64"]), "{case}");
    }
}
