//! The `cookie` driver: the record travels in a second cookie, which is named by the id.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sessionary_wire::{CookieCodec, Encrypter, Version};

use super::{formats::Cookies, jar::Jar};
use crate::{
    SessionId, Timestamp,
    store::{Entry, Key, Kind, Store, StoreError, Write},
};

/// Browsers drop a cookie whose name and value are longer, and say nothing.
const LARGEST_COOKIE: usize = 4096;

#[derive(Serialize, Deserialize)]
struct Content {
    data: String,
    /// The last second in which it is good.
    expires: Timestamp,
}

/// A store that is filled from one request's cookies and emptied into its response.
#[derive(Clone)]
pub(crate) struct CookieStore {
    encrypter: Encrypter,
    laravel: Version,
    contents: Arc<Mutex<Contents>>,
}

#[derive(Default)]
struct Contents {
    records: HashMap<String, Entry>,
    changed: HashMap<String, Option<String>>,
}

impl CookieStore {
    pub(crate) fn new(cookies: &Cookies, laravel: Version, jar: &Jar) -> Self {
        let store =
            Self { encrypter: cookies.encrypter.clone(), laravel, contents: Arc::default() };
        for id in cookies.sessions(jar).flatten().map(|cookie| cookie.id) {
            if let Some(entry) = jar.get(id.as_str()).find_map(|value| store.open(id, value)) {
                store.contents.lock().records.insert(id.into(), entry);
            }
        }
        store
    }

    /// The cookies to set, or with `None` to clear.
    pub(crate) fn take_changes(&self) -> Vec<(String, Option<String>)> {
        self.contents.lock().changed.drain().collect()
    }

    fn open(&self, id: SessionId, value: &[u8]) -> Option<Entry> {
        let Content { data, expires } =
            serde_json::from_slice(&self.codec(id.as_str()).open(value).ok()?.value).ok()?;
        Some(Entry::new(data, Timestamp::from_unix(expires.unix().saturating_add(1))))
    }

    fn put(
        &self,
        contents: &mut Contents,
        name: &str,
        value: &[u8],
        expires_at: Timestamp,
    ) -> Result<(), StoreError> {
        let data = String::from_utf8(value.to_vec()).map_err(|_| {
            StoreError::Unsupported("hold a binary string unless SESSION_ENCRYPT is on")
        })?;
        let content =
            Content { data, expires: Timestamp::from_unix(expires_at.unix().saturating_sub(1)) };
        let sealed = self
            .codec(name)
            .seal(&serde_json::to_vec(&content).unwrap_or_default(), rand::random());
        let size = name.len() + sealed.len();
        if size >= LARGEST_COOKIE {
            return Err(StoreError::TooLarge(format!(
                "its cookie would be {size} bytes, and browsers drop those of {LARGEST_COOKIE} or more; store less, or choose another SESSION_DRIVER"
            )));
        }
        contents.records.insert(name.to_owned(), Entry::new(content.data, expires_at));
        contents.changed.insert(name.to_owned(), Some(sealed));
        Ok(())
    }

    fn codec(&self, name: &str) -> CookieCodec {
        CookieCodec::new(self.encrypter.clone(), self.laravel, name)
    }
}

/// Only one request uses it, so nothing can change between a load and a swap. It keeps no marks.
impl Store for CookieStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let contents = self.contents.lock();
        Ok(keys
            .iter()
            .map(|key| {
                contents.records.get(key.name).filter(|_| key.kind == Kind::Session).cloned()
            })
            .collect())
    }

    async fn swap(
        &self,
        key: Key<'_>,
        _: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let contents = &mut *self.contents.lock();
        match (key.kind, new) {
            (Kind::Session, Some(write)) => {
                self.put(contents, key.name, write.value, write.expires_at)?
            }
            (Kind::Session, None) => {
                contents.records.remove(key.name);
                contents.changed.insert(key.name.to_owned(), None);
            }
            _ => {}
        }
        Ok(true)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let contents = &mut *self.contents.lock();
        match contents.records.get(key.name).cloned() {
            Some(entry) => self.put(contents, key.name, &entry.value, expires_at).map(|()| true),
            None => Ok(false),
        }
    }
}
