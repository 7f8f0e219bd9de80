//! The three tables, and the way to them.

use bytes::Bytes;

use super::{engine::Link, table::Table};
use crate::{
    Timestamp,
    store::{Key, Kind, StoreError},
};

/// Names in one statement.
pub(super) const NAMES: usize = 128;

/// For each key that has a row, its value and its time as they are stored.
pub(super) type Answer = Vec<Option<(Bytes, i64)>>;

pub(super) struct Tables {
    pub(super) link: Box<dyn Link>,
    pub(super) sessions: Table,
    pub(super) marks: Table,
    pub(super) locks: Table,
}

impl Tables {
    pub(super) fn of(&self, kind: Kind) -> &Table {
        match kind {
            Kind::Session => &self.sessions,
            Kind::Mark => &self.marks,
            Kind::Lock => &self.locks,
        }
    }

    /// Finds rows first and deletes them by key. On MySQL a delete that searches also locks each
    /// live row that it passes, and requests would wait for it.
    pub(super) async fn sweep(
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

    pub(super) async fn read(&self, keys: &[Key<'_>]) -> Result<Answer, StoreError> {
        let mut found = vec![None; keys.len()];
        for (keys, found) in keys.chunks(NAMES).zip(found.chunks_mut(NAMES)) {
            let tables = [&self.sessions, &self.marks, &self.locks];
            let Some(statement) = Table::select(tables, keys) else {
                continue;
            };
            for row in self.link.read(statement).await? {
                let [tag, name, stored] = row.texts;
                let stored = Bytes::from(stored);
                let asked = keys.iter().zip(&mut *found);
                for (_, found) in asked.filter(|(key, _)| self.of(key.kind).is(&tag, &name, key)) {
                    *found = Some((stored.clone(), row.number));
                }
            }
        }
        Ok(found)
    }
}
