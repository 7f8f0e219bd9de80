//! Laravel's recorded output, and Laravel itself.

use std::fs;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::Value;
use sessionary_testkit::{output, program};

/// The entries of a `section` of the drivers' vectors whose `field` is `wanted`.
pub(crate) fn vectors(section: &str, field: &str, wanted: &str) -> Vec<Value> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/vectors/drivers.json");
    let file: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let entries = file[section].as_array().unwrap().iter();
    let found: Vec<_> = entries.filter(|entry| entry[field] == wanted).cloned().collect();
    assert!(!found.is_empty(), "no {section} for {wanted}");
    found
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub(crate) fn bytes(base64: &Value) -> Vec<u8> {
    STANDARD.decode(text(base64)).unwrap()
}

/// Runs `script` with Laravel's classes at hand, and returns what it prints.
pub(super) fn php(script: &str, arguments: &[&str]) -> String {
    let script = format!("require 'Illuminate/autoload.php'; {script}");
    output(program("php", "php-laravel-framework").args(["-r", &script, "--"]).args(arguments))
}
