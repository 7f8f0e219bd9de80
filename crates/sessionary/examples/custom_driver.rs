//! A session driver of your own, on an ordered map. Put your store's calls where the map's are.
//!
//! ```sh
//! SESSION_DRIVER=map APP_KEY=base64:$(openssl rand -base64 32) cargo run --example custom_driver
//! curl -b jar -c jar http://127.0.0.1:3000
//! ```

use std::{
    collections::BTreeMap,
    error::Error,
    ops::Bound,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use axum::{Router, routing::get};
use sessionary::{
    Config, Session, Sessions, Timestamp,
    config::ConfigError,
    store::{Entry, Key, Kind, Page, Store, StoreError, Write},
};

const PAGE: usize = 100;

/// Entries under names such as `session:<id>`.
#[derive(Clone, Debug, Default)]
pub(crate) struct MapStore(Arc<Mutex<BTreeMap<String, Entry>>>);

impl MapStore {
    fn map(&self) -> MutexGuard<'_, BTreeMap<String, Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The same name under two kinds is two entries, so the kind is part of the path.
fn path(key: Key<'_>) -> String {
    let folder = match key.kind {
        Kind::Session => "session",
        Kind::Lock => "lock",
        Kind::Mark => "mark",
    };
    format!("{folder}:{}", key.name)
}

impl Store for MapStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let map = self.map();
        Ok(keys.iter().map(|key| map.get(&path(*key)).cloned()).collect())
    }

    // The comparison and the write must be one step. Here a lock makes them so; on a server it is
    // a conditional write, a script or a transaction.
    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let (mut map, path) = (self.map(), path(key));
        if map.get(&path).map(|entry| &entry.value) != expected.map(|entry| &entry.value) {
            return Ok(false);
        }
        match new {
            Some(new) => map.insert(path, Entry::new(new.value.to_vec(), new.expires_at)),
            None => map.remove(&path),
        };
        Ok(true)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let mut map = self.map();
        let entry = map.get_mut(&path(key));
        Ok(entry.map(|entry| entry.expires_at = expires_at).is_some())
    }

    // Optional: leave it out if your store expires entries by itself.
    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let mut map = self.map();
        let expired = map.extract_if(.., |_, entry| entry.expires_at < now);
        Ok(expired.take(limit).count())
    }

    // Optional: it serves the operator's commands that go over every session.
    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let folder = path(Key::new(kind, ""));
        let after = path(Key::new(kind, cursor.unwrap_or_default()));
        let map = self.map();
        let rest = map.range((Bound::Excluded(after), Bound::Unbounded));
        let names = rest.map_while(|(path, _)| path.strip_prefix(&folder));
        let names: Vec<_> = names.take(PAGE).map(str::to_owned).collect();
        // Unlike an offset, the last name stays a good cursor when entries are deleted.
        let cursor = names.get(PAGE - 1).cloned();
        Ok(Page::new(names, cursor))
    }
}

/// An app that counts visits. It uses the map if `SESSION_DRIVER` is `map`.
pub(crate) async fn app(config: Config) -> Result<Router, ConfigError> {
    let sessions = Sessions::builder(config)
        .driver("map", |_| async { Ok(MapStore::default()) })
        .build()
        .await?;
    let count = async |session: Session| session.increment("visits").map(|n| format!("{n}\n"));
    Ok(Router::new().route("/", get(count)).layer(sessions.layer()))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let app = app(Config::load(".")?).await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("Listening on http://127.0.0.1:3000");
    Ok(axum::serve(listener, app).await?)
}
