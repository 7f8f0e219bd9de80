//! The `database` driver: one statement for each call, on SQLite, PostgreSQL or MySQL.

mod columns;
mod connect;
mod dialect;
mod durability;
mod engine;
mod errors;
#[cfg(feature = "sqlite")]
mod group_commit;
#[cfg(feature = "mysql")]
mod mysql;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod schema;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod security;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod servers;
mod setup;
#[cfg(feature = "sqlite")]
mod sqlite;
mod table;
mod target;
mod url;

use std::{fmt, sync::Arc};

pub(super) use self::setup::{migrate, migration_sql, path};
use self::{engine::Link, table::Table};
use super::{Client, Entry, Finding, Key, Kind, Page, Store, StoreError, Write};
use crate::Timestamp;

/// Keys in one statement. SQLite joins at most 500 selects.
const KEYS: usize = 100;

/// Rows in one delete. From 1,000 values, MariaDB turns a list into a join.
const BATCH: usize = 500;

/// Names in a page of a scan.
const PAGE: usize = 256;

/// Sessions in Laravel's `sessions` table, on a pool that the app already has. Clones share it.
///
/// Without such a pool there is no need to name this type: `SESSION_DRIVER=database` opens one.
/// The tables must exist; see [`migration_sql`](super::migration_sql).
#[derive(Clone)]
pub struct DatabaseStore(Arc<Database>);

struct Database {
    link: Box<dyn Link>,
    sessions: Table,
    marks: Table,
    locks: Table,
    /// What connecting has shown.
    findings: Vec<Finding>,
}

impl Database {
    fn table(&self, kind: Kind) -> &Table {
        match kind {
            Kind::Session => &self.sessions,
            Kind::Mark => &self.marks,
            Kind::Lock => &self.locks,
        }
    }

    /// Finds rows first and deletes them by key. On MySQL a delete that searches also locks each
    /// live row that it passes, and requests would wait for it.
    async fn sweep(
        &self,
        table: &Table,
        now: Timestamp,
        limit: usize,
    ) -> Result<usize, StoreError> {
        // Another process may get to the same rows first, which does not mean that none are left.
        for _ in 0..3 {
            let rows = self.link.read(table.expired(now, limit)).await?;
            if rows.is_empty() {
                break;
            }
            let keys = rows.iter().map(|row| row.text(0).into_owned());
            match self.link.write(table.delete_expired(keys, now)).await? {
                0 => {}
                deleted => return Ok(deleted),
            }
        }
        Ok(0)
    }
}

impl fmt::Debug for DatabaseStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DatabaseStore({:?})", self.0.link.dialect())
    }
}

impl Store for DatabaseStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let mut entries = vec![None; keys.len()];
        for (keys, entries) in keys.chunks(KEYS).zip(entries.chunks_mut(KEYS)) {
            let wanted = keys.iter().map(|key| (self.0.table(key.kind), key.name));
            let Some(statement) = Table::select(self.0.link.dialect(), wanted) else {
                continue;
            };
            for row in self.0.link.read(statement).await? {
                let [position, stored, _] = row.texts;
                let position = String::from_utf8_lossy(&position).parse().unwrap_or(usize::MAX);
                if let (Some(key), Some(entry)) = (keys.get(position), entries.get_mut(position)) {
                    *entry = Some(self.0.table(key.kind).entry(stored, row.number)?);
                }
            }
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let table = self.0.table(key.kind);
        let statement = match (expected, new) {
            (None, Some(new)) => table.insert(key.name, new)?,
            (Some(expected), Some(new)) => table.update(key.name, expected, new)?,
            (Some(expected), None) => table.delete(key.name, expected),
            (None, None) => return Ok(self.load(&[key]).await?.iter().all(Option::is_none)),
        };
        Ok(self.0.link.write(statement).await? > 0)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let statement = self.0.table(key.kind).extend(key.name, expires_at);
        Ok(self.0.link.write(statement).await? > 0)
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let mut deleted = 0;
        for table in [&self.0.sessions, &self.0.marks, &self.0.locks] {
            if table.exists() && deleted < limit {
                deleted += self.0.sweep(table, now, BATCH.min(limit - deleted)).await?;
            }
        }
        Ok(deleted)
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        if kind == Kind::Lock {
            return Err(StoreError::Unsupported("list its locks"));
        }
        // Marks may have no table yet, if the store was opened only to be read.
        if !self.0.table(kind).exists() {
            return Ok(Page::default());
        }
        let statement = self.0.table(kind).names_after(cursor.unwrap_or_default(), PAGE);
        let rows = self.0.link.read(statement).await?;
        let names: Vec<_> = rows.iter().map(|row| row.text(0).into_owned()).collect();
        let cursor = names.get(PAGE - 1).cloned();
        Ok(Page::new(names, cursor))
    }

    async fn sessions_of(&self, user: &str) -> Result<Vec<(String, Client)>, StoreError> {
        let Some(statement) = self.0.sessions.rows_of(user) else {
            return Ok(Vec::new());
        };
        let rows = self.0.link.read(statement).await?;
        let session = |row: &engine::Row| {
            // As text, PostgreSQL's `inet` ends with a mask.
            let address = row.text(1).split('/').next().and_then(|ip| ip.parse().ok());
            (row.text(0).into_owned(), Client::new(address, &row.text(2)))
        };
        Ok(rows.iter().map(session).collect())
    }

    async fn findings(&self) -> Vec<Finding> {
        let tables = [self.0.sessions.name(), self.0.marks.name()];
        [self.0.findings.clone(), durability::findings(&*self.0.link, tables).await].concat()
    }
}
