//! What Laravel's `config()` holds once the app has started.

use std::path::Path;

use sessionary_wire::Version;

use super::{
    layout::{self, Bootstrap, FILES, FOLDER},
    node::{DEFAULTS, Node},
};
use crate::config::{
    Env,
    php::{Array, Doubt, Entry, Interpreter, Key, Place, Value},
};

/// The lists to which an app's file adds, where its other keys replace the framework's.
const MERGED: [(&str, &str); 3] =
    [("auth", "guards"), ("cache", "stores"), ("database", "connections")];

pub(super) fn load(php: &mut Interpreter<'_>, env: &Env, laravel: Version) -> Node {
    let cache = layout::cache(env);
    // First, so that nothing in the other files can use up the interpreter's fuel.
    let cached = php.file(&cache).map(|cached| array(cached, &cache));
    let from_files = Value::from(from_files(php, env, laravel));
    let Some(cached) = cached else { return Node::root(from_files) };
    let built_in = Node::root(cached.clone().into()).get("view.paths.0").text();
    let built_in = built_in.as_deref().and_then(|views| views.strip_suffix("/resources/views"));
    let moved = built_in.filter(|there| !Path::new(there).exists()).zip(php.base().to_str());
    Node::root(with_history(Value::from(cached).into(), from_files.into(), moved).value)
}

fn from_files(php: &mut Interpreter<'_>, env: &Env, laravel: Version) -> Array {
    let bootstrap = Bootstrap::read(env);
    let has_defaults =
        laravel.at_least(11, 0) && bootstrap.calls("dontMergeFrameworkConfiguration", "").is_none();
    for (method, helper) in
        [("useStoragePath", "storage_path"), ("useDatabasePath", "database_path")]
    {
        php.moved.extend(bootstrap.calls(method, "moves that folder").map(|doubt| (helper, doubt)));
    }
    let other_variables = (bootstrap.calls("useEnvironmentPath", "moves .env"))
        .or_else(|| bootstrap.calls("loadEnvironmentFrom", "renames .env"));
    php.moved.extend(other_variables.map(|doubt| ("env", doubt)));

    let defaults = has_defaults.then(|| {
        php.define("NEW_NAMES", laravel.at_least(13, 0).into());
        php.source(DEFAULTS, include_str!("defaults.php"))
    });
    layout::helpers(env).iter().for_each(|file| php.learn(file));

    let elsewhere = elsewhere(env, &bootstrap);
    let mut all = Array::default();
    for name in FILES {
        let path = layout::file(env, name);
        let default = defaults.clone().map(|all| Node::root(all).get(name).into_value());
        let own = elsewhere.clone().map(Value::Unknown).or_else(|| php.file(&path));
        let value = match (own, default) {
            (Some(own), Some(Value::Array(default))) => over(&default, &array(own, &path), name),
            (Some(own), _) => array(own, &path).into(),
            (None, Some(default)) => default,
            // Such an app cannot start without the file, so it has one that we do not see.
            (None, None) if name == "session" => Value::Unknown(not_found(&path)),
            (None, None) => continue,
        };
        php.loaded.insert(name, value.clone());
        all.insert(name.into(), value.into());
    }
    all
}

/// Why the app's files are not where we look, if there is a sign of that.
fn elsewhere(env: &Env, bootstrap: &Bootstrap) -> Option<Doubt> {
    let has_none = FILES.iter().all(|name| !env.dir().join(layout::file(env, name)).exists());
    let is_named = env.filled(FOLDER).is_some();
    let moved = bootstrap.calls("useConfigPath", &format!("moves config/; name it in {FOLDER}"));
    let is_missing = has_none && (is_named || bootstrap.has_own_application());
    moved.filter(|_| !is_named).or(is_missing.then(|| not_found(&layout::file(env, "session"))))
}

fn not_found(path: &Path) -> Doubt {
    let why = format!("there is no such file (name the app's own folder in {FOLDER})");
    Doubt::new(Place::file(&path.to_string_lossy()), &why)
}

fn array(returned: Value, path: &Path) -> Array {
    match returned {
        Value::Array(array) => Array::clone(&array),
        Value::Unknown(doubt) => Array::unknown(&doubt),
        _ => {
            Array::unknown(&Doubt::new(Place::file(&path.to_string_lossy()), "it returns no array"))
        }
    }
}

/// The app's file over the framework's.
fn over(default: &Array, own: &Array, file: &str) -> Value {
    let mut merged = default.clone();
    merged.merge(own);
    for (_, list) in MERGED.iter().filter(|(name, _)| *name == file) {
        let entries = |array: &Array| array.get(&Key::from(*list)).map(|entry| entry.value);
        if let (Some(Value::Array(default)), Some(Value::Array(own))) =
            (entries(default), entries(own))
        {
            let mut both = Array::clone(&default);
            both.merge(&own);
            merged.insert(Key::from(*list), Value::from(both).into());
        }
    }
    merged.into()
}

/// A cached value, with what its file shows: which variables went into it, and whether it is stale.
///
/// The cache has absolute paths. If the app was `moved` from one folder to another, as when it is
/// mounted in a second container, they follow it.
fn with_history(mut cached: Entry, now: Entry, moved: Option<(&str, &str)>) -> Entry {
    if let (Value::Text(path), Some((from, to))) = (&cached.value, moved)
        && let Some(below) = path.strip_prefix(from).filter(|below| below.starts_with('/'))
    {
        cached.value = format!("{to}{below}").into();
    }
    cached.trace.reads = now.trace.reads;
    if let Value::Array(entries) = &cached.value {
        let mut annotated = Array::clone(entries);
        for (key, entry) in entries.iter() {
            let twin = now.value.array().and_then(|now| now.get(key));
            annotated
                .insert(key.clone(), with_history(entry.clone(), twin.unwrap_or_default(), moved));
        }
        cached.value = annotated.into();
    } else {
        let differs = now.value.text().is_some_and(|now| Some(now) != cached.value.text());
        cached.trace.is_stale = differs && !cached.trace.reads.is_empty();
    }
    cached
}
