//! The `database` driver: one statement for a call, or for several, on SQLite, PostgreSQL or MySQL.

mod columns;
mod connect;
mod dialect;
mod durability;
mod engine;
mod errors;
#[cfg(feature = "sqlite")]
mod group_commit;
mod loads;
#[cfg(feature = "mysql")]
mod mysql;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod replacements;
mod schema;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod security;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod servers;
mod setup;
#[cfg(feature = "sqlite")]
mod sqlite;
mod table;
mod tables;
mod target;
mod url;

use std::{collections::HashMap, fmt, sync::Arc};

use futures_util::future::join_all;

pub(super) use self::setup::{migrate, migration_sql, path};
use self::{
    loads::Loads,
    replacements::Replacements,
    tables::{NAMES, Tables},
};
use super::{Client, Entry, Finding, Key, Kind, Page, Store, StoreError, Write};
use crate::Timestamp;

/// Rows in one delete. From 1,000 values, MariaDB turns a list into a join.
const BATCH: usize = 500;

/// Names in a page of a scan.
const PAGE: usize = 256;

/// Sessions in Laravel's `sessions` table, on a pool that the app already has. Clones share it.
///
/// Without such a pool there is no need to name this type: `SESSION_DRIVER=database` opens one.
/// The tables must exist; see [`migration_sql`](super::migration_sql).
#[derive(Clone)]
pub struct DatabaseStore {
    tables: Arc<Tables>,
    loads: Arc<Loads>,
    replacements: Arc<Replacements>,
    /// What connecting has shown.
    findings: Arc<[Finding]>,
}

impl fmt::Debug for DatabaseStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DatabaseStore({:?})", self.tables.link.dialect())
    }
}

impl Store for DatabaseStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let entry = |key: &Key<'_>, (stored, time)| self.tables.of(key.kind).entry(stored, time);
        let found = keys.iter().zip(self.loads.load(keys).await?);
        found.map(|(key, found)| found.map(|found| entry(key, found)).transpose()).collect()
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let table = self.tables.of(key.kind);
        let statement = match (expected, new) {
            (None, Some(new)) => table.insert(key.name, new)?,
            (Some(expected), Some(new)) if key.kind == Kind::Session => {
                return self.replacements.replace(key.name, expected, new).await;
            }
            (Some(expected), Some(new)) => table.update(key.name, expected, new)?,
            (Some(expected), None) => table.delete(key.name, expected),
            (None, None) => return Ok(self.load(&[key]).await?.iter().all(Option::is_none)),
        };
        Ok(self.tables.link.write(statement).await? > 0)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let statement = self.tables.of(key.kind).extend(key.name, expires_at);
        Ok(self.tables.link.write(statement).await? > 0)
    }

    /// Entries that are extended together mostly share their second, and so one statement.
    async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<(), StoreError> {
        let mut groups = HashMap::<_, Vec<_>>::new();
        for (key, expires_at) in entries {
            groups.entry((key.kind, *expires_at)).or_default().push(key.name);
        }
        let mut writes = Vec::new();
        for ((kind, expires_at), names) in groups {
            let extend = |names| self.tables.of(kind).extend_all(names, expires_at);
            writes.extend(names.chunks(NAMES).map(extend).map(|it| self.tables.link.write(it)));
        }
        let mut extended = 0;
        for count in join_all(writes).await {
            extended += count?;
        }
        if extended >= entries.len() || !self.tables.sessions.passes_over_locked_rows() {
            return Ok(());
        }

        // The rest are gone, or expire later, or were locked and so have to wait by themselves.
        let keys: Vec<_> = entries.iter().map(|(key, _)| *key).collect();
        let stored = entries.iter().zip(self.load(&keys).await?);
        let behind =
            stored.filter(|((_, due), it)| it.as_ref().is_some_and(|it| it.expires_at < *due));
        let extensions: Vec<_> = behind.map(|((key, due), _)| self.extend(*key, *due)).collect();
        join_all(extensions).await.into_iter().try_for_each(|found| found.map(drop))
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let mut deleted = 0;
        for table in [&self.tables.sessions, &self.tables.marks, &self.tables.locks] {
            if table.exists() && deleted < limit {
                deleted += self.tables.sweep(table, now, BATCH.min(limit - deleted)).await?;
            }
        }
        Ok(deleted)
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        if kind == Kind::Lock {
            return Err(StoreError::Unsupported("list its locks"));
        }
        // Marks may have no table yet, if the store was opened only to be read.
        if !self.tables.of(kind).exists() {
            return Ok(Page::default());
        }
        let statement = self.tables.of(kind).names_after(cursor.unwrap_or_default(), PAGE);
        let rows = self.tables.link.read(statement).await?;
        let names: Vec<_> = rows.iter().map(|row| row.text(0).into_owned()).collect();
        let cursor = names.get(PAGE - 1).cloned();
        Ok(Page::new(names, cursor))
    }

    async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>, StoreError> {
        let Some(statement) = self.tables.sessions.rows_of(user) else {
            return Ok(Vec::new());
        };
        let rows = self.tables.link.read(statement).await?;
        let session = |row: &engine::Row| {
            // As text, PostgreSQL's `inet` ends with a mask.
            let address = row.text(1).split('/').next().and_then(|ip| ip.parse().ok());
            (row.text(0).into_owned(), Client::new(address, &row.text(2)))
        };
        Ok(rows.iter().map(session).collect())
    }

    async fn findings(&self) -> Vec<Finding> {
        let tables = [self.tables.sessions.name(), self.tables.marks.name()];
        [self.findings.to_vec(), durability::findings(&*self.tables.link, tables).await].concat()
    }
}
