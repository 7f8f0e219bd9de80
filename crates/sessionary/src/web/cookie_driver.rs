//! The `cookie` driver: the record travels in a second cookie, which is named by the id.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sessionary_wire::{CookieCodec, Encrypter, Version};

use super::{Web, cookies::Outgoing, head::Head};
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
pub(super) struct CookieStore {
    encrypter: Encrypter,
    laravel: Version,
    jar: Arc<Mutex<Jar>>,
}

#[derive(Default)]
struct Jar {
    records: HashMap<String, Entry>,
    /// The cookies to set, or with `None` to clear.
    changed: HashMap<String, Option<String>>,
}

impl CookieStore {
    pub(super) fn new(web: &Web, head: &Head) -> Self {
        let config = &web.core.config;
        let store = Self {
            encrypter: web.cookies.encrypter.clone(),
            laravel: config.laravel,
            jar: Arc::default(),
        };
        for opened in web.cookies.sessions(head, config).flatten() {
            if let Some(entry) = head
                .cookie(opened.id.as_str())
                .next()
                .and_then(|value| store.open(opened.id, value))
            {
                store.jar.lock().records.insert(opened.id.into(), entry);
            }
        }
        store
    }

    pub(super) fn send(&self, outgoing: &mut Outgoing<'_>) {
        for (name, value) in self.jar.lock().changed.drain() {
            match value {
                Some(value) => outgoing.like_session(&name, &value),
                None => outgoing.clear(&name),
            }
        }
    }

    fn open(&self, id: SessionId, value: &[u8]) -> Option<Entry> {
        let Content { data, expires } =
            serde_json::from_slice(&self.codec(id.as_str()).open(value).ok()?.value).ok()?;
        Some(Entry::new(data, Timestamp::from_unix(expires.unix().saturating_add(1))))
    }

    fn put(
        &self,
        jar: &mut Jar,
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
        jar.records.insert(name.to_owned(), Entry::new(content.data, expires_at));
        jar.changed.insert(name.to_owned(), Some(sealed));
        Ok(())
    }

    fn codec(&self, name: &str) -> CookieCodec {
        CookieCodec::new(self.encrypter.clone(), self.laravel, name)
    }
}

/// Only one request uses it, so nothing can change between a load and a swap. It keeps no marks.
impl Store for CookieStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let jar = self.jar.lock();
        Ok(keys
            .iter()
            .map(|key| jar.records.get(key.name).filter(|_| key.kind == Kind::Session).cloned())
            .collect())
    }

    async fn swap(
        &self,
        key: Key<'_>,
        _: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let jar = &mut *self.jar.lock();
        match (key.kind, new) {
            (Kind::Session, Some(write)) => {
                self.put(jar, key.name, write.value, write.expires_at)?
            }
            (Kind::Session, None) => {
                jar.records.remove(key.name);
                jar.changed.insert(key.name.to_owned(), None);
            }
            _ => {}
        }
        Ok(true)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let jar = &mut *self.jar.lock();
        match jar.records.get(key.name).cloned() {
            Some(entry) => self.put(jar, key.name, &entry.value, expires_at).map(|()| true),
            None => Ok(false),
        }
    }
}
