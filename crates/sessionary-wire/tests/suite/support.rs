use std::fs;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::Value as Json;
use sessionary_testkit::{output, program};
use sessionary_wire::{Limits, Payload, Value};

/// The entries of one list in one file of vectors.
pub(crate) fn vectors(file: &str, list: &str) -> Vec<Json> {
    let path = format!("{}/../../tests/vectors/{file}.json", env!("CARGO_MANIFEST_DIR"));
    let all: Json = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let entries = all[list].as_array().unwrap().clone();
    assert!(!entries.is_empty());
    entries
}

pub(crate) fn text<'a>(entry: &'a Json, name: &str) -> &'a str {
    entry[name].as_str().unwrap()
}

pub(crate) fn binary(entry: &Json, name: &str) -> Vec<u8> {
    STANDARD.decode(text(entry, name)).unwrap()
}

pub(crate) fn value(php: impl AsRef<[u8]>) -> Value {
    Value::from_php(php.as_ref().to_vec().into(), Limits::default()).unwrap()
}

pub(crate) fn payload(stored: impl AsRef<[u8]>) -> Payload {
    Payload::decode(stored.as_ref().to_vec().into(), Limits::default()).unwrap()
}

/// Compares escaped, so that a failure can be read.
#[track_caller]
pub(crate) fn assert_stores(payload: &Payload, expected: impl AsRef<[u8]>) {
    let stored = payload.encode(Limits::default()).unwrap();
    assert_eq!(stored.escape_ascii().to_string(), expected.as_ref().escape_ascii().to_string());
}

/// Runs the body of a PHP function of `$input` on each input, and gives the strings it returns.
pub(crate) fn php(body: &str, inputs: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
    let list = tempfile::NamedTempFile::new().unwrap();
    let lines: String = inputs.iter().map(|input| STANDARD.encode(input) + "\n").collect();
    fs::write(&list, lines).unwrap();
    let script = format!(
        r#"$run = function (string $input): string {{ {body} }};
        foreach (file($argv[1]) as $line) echo '>', base64_encode($run(base64_decode($line))), "\n";"#
    );
    let printed = output(program("php", "php-cli").args(["-r", &script]).arg(list.path()));
    let results: Vec<_> =
        printed.lines().map(|line| STANDARD.decode(&line[1..]).expect(line)).collect();
    assert_eq!(results.len(), inputs.len());
    results
}
