//! The `mongodb` driver: laravel-mongodb's documents, swapped by a filter on their value.
//!
//! On a replica set the client may send a write again after a failover. It carries the same number
//! then, by which the server applies it once and repeats its first answer.

mod errors;
mod hosting;
mod layout;
mod link;
mod options;
mod upkeep;

use std::collections::HashMap;

use futures_util::{TryStreamExt, future::try_join3};
use mongodb::{
    bson::{Document, doc},
    options::FindOptions,
};

pub(super) use self::upkeep::create_indexes;
use self::{errors::is_taken, layout::Layout, link::Link};
use super::{Client, Entry, Finding, Key, Kind, Page, Store, StoreError, Write, choice::Purpose};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

/// Names in a page of a scan.
const PAGE: usize = 256;

pub(super) struct MongoDbStore {
    link: Link,
    layout: Layout,
    kinds: &'static [Kind],
}

impl MongoDbStore {
    pub(super) async fn open(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        let (layout, kinds) = (Layout::new(config)?, upkeep::kinds(config, purpose));
        let store = Self { link: Link::open(config).await?, layout, kinds };
        // The client connects only when it is first used.
        let read = store.find(kinds[0], doc! { "_id": "" }, FindOptions::default()).await;
        read.map_err(ConfigError::from)?;
        Ok(store)
    }

    async fn find(
        &self,
        kind: Kind,
        filter: Document,
        options: FindOptions,
    ) -> Result<Vec<Document>, errors::Failure> {
        self.link
            .on(self.layout.collection(kind), |it| async move {
                it.find(filter).with_options(options).await?.try_collect().await
            })
            .await
    }

    /// The documents that there are for those of `keys` which are of `kind`, by their `_id`.
    async fn documents(
        &self,
        kind: Kind,
        keys: &[Key<'_>],
    ) -> Result<HashMap<String, Document>, StoreError> {
        let ids = keys.iter().filter(|key| key.kind == kind).map(|key| self.layout.id(*key));
        let ids: Vec<_> = ids.collect();
        if ids.is_empty() {
            return Ok(HashMap::new());
        }
        let options = FindOptions::builder().batch_size(u32::try_from(ids.len() + 1).ok()).build();
        let found = self.find(kind, doc! { "_id": { "$in": ids } }, options).await?;
        Ok(found.into_iter().filter_map(|it| Some((layout::id_of(&it)?, it))).collect())
    }

    /// The first `limit` ids that `filter` finds, in the order of the field `by`.
    async fn ids(
        &self,
        kind: Kind,
        filter: Document,
        by: Option<&str>,
        limit: usize,
    ) -> Result<Vec<String>, StoreError> {
        let options = FindOptions::builder()
            .projection(doc! { "_id": 1 })
            .sort(by.map(|field| doc! { field: 1 }))
            .limit(i64::try_from(limit).ok())
            .build();
        Ok(self.find(kind, filter, options).await?.iter().filter_map(layout::id_of).collect())
    }

    async fn insert(&self, key: Key<'_>, new: Write<'_>) -> Result<bool, StoreError> {
        let mut document = doc! { "_id": self.layout.id(key) };
        document.extend(self.layout.fields(key.kind, new)?);
        // Unlike `insert_one`, this also tells whether a majority has the document that won.
        let inserted = self.link.on(self.layout.collection(key.kind), |it| async move {
            match it.insert_many([document]).await {
                Err(error) if is_taken(&error) => Ok(false),
                inserted => inserted.map(|_| true),
            }
        });
        Ok(inserted.await?)
    }

    async fn set(&self, kind: Kind, filter: Document, new: Document) -> Result<bool, StoreError> {
        let updated = self.link.on(self.layout.collection(kind), |it| async move {
            it.update_one(filter, doc! { "$set": new }).await
        });
        Ok(updated.await?.matched_count > 0)
    }
}

impl Store for MongoDbStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let of = |kind| self.documents(kind, keys);
        let (sessions, marks, locks) =
            try_join3(of(Kind::Session), of(Kind::Mark), of(Kind::Lock)).await?;
        let entry = |key: &Key<'_>| {
            let found = match key.kind {
                Kind::Session => &sessions,
                Kind::Mark => &marks,
                Kind::Lock => &locks,
            };
            found.get(&self.layout.id(*key)).map(|it| layout::entry(key.kind, it)).transpose()
        };
        keys.iter().map(entry).collect()
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        match (expected.map(|entry| self.layout.unchanged(key, entry)), new) {
            (None, Some(new)) => self.insert(key, new).await,
            (Some(filter), Some(new)) => {
                self.set(key.kind, filter, self.layout.fields(key.kind, new)?).await
            }
            (Some(filter), None) => {
                let collection = self.layout.collection(key.kind);
                let deleted =
                    self.link.on(collection, |it| async move { it.delete_one(filter).await });
                Ok(deleted.await?.deleted_count > 0)
            }
            (None, None) => Ok(self.documents(key.kind, &[key]).await?.is_empty()),
        }
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let filter = doc! { "_id": self.layout.id(key) };
        self.set(key.kind, filter, self.layout.times(key.kind, expires_at)).await
    }

    /// A delete takes no limit, so it is given the ids.
    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        for kind in self.kinds {
            let mut expired = layout::expired(now);
            let ids = self.ids(*kind, expired.clone(), None, limit.max(1)).await?;
            if !ids.is_empty() {
                // Those that the server or another process gets to first are gone all the same.
                let count = ids.len();
                expired.insert("_id", doc! { "$in": ids });
                let collection = self.layout.collection(*kind);
                self.link.on(collection, |it| async move { it.delete_many(expired).await }).await?;
                return Ok(count);
            }
        }
        Ok(0)
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        if kind == Kind::Lock {
            return Err(StoreError::Unsupported("list its locks"));
        }
        let after = doc! { "_id": { "$gt": cursor.unwrap_or_default() } };
        let names = self.ids(kind, after, Some("_id"), PAGE).await?;
        let cursor = names.get(PAGE - 1).cloned();
        Ok(Page::new(names, cursor))
    }

    async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>, StoreError> {
        let options = FindOptions::builder().projection(doc! { "payload": 0 }).build();
        let found = self.find(Kind::Session, layout::of_user(user), options).await?;
        Ok(found.iter().filter_map(|it| Some((layout::id_of(it)?, layout::client(it)))).collect())
    }

    async fn findings(&self) -> Vec<Finding> {
        hosting::findings(&self.link, &self.layout, self.kinds).await
    }
}
