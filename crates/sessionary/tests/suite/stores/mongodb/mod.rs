//! MongoDB. The tests that run on every store run on it too.

mod hosting;
mod layout;

use serde_json::Value;
use sessionary_testkit::{Running, mongodb};

const PATIENT: (&str, &str) = ("SESSIONARY_STORE_TIMEOUT", "60");

/// What PHP's extension gets for a command, in canonical extended JSON.
fn command(running: &Running, command: Value) -> Value {
    let (uri, database) = (running.var("MONGODB_URI"), running.var("MONGODB_DATABASE"));
    run(uri, database, command)
}

/// A command's name has to come first, so it is given under `""`, with its value.
fn run(uri: &str, database: &str, mut command: Value) -> Value {
    let first = command.as_object_mut().unwrap().remove("").unwrap();
    let rest =
        command.as_object().unwrap().iter().map(|(name, value)| format!(",{name:?}:{value}"));
    let json = format!("{{{}:{}{}}}", first[0], first[1], rest.collect::<String>());
    serde_json::from_str(&mongodb::command(uri, database, &json)).unwrap()
}
