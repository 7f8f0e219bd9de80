//! Going through every session in the store.

use super::access::{Record, Records};
use crate::{Result, SessionId, store::Kind};

/// A page can be a whole server's, which is too many records to hold at once.
const RECORDS_AT_ONCE: usize = 1000;

pub(crate) struct Walk<'a> {
    records: &'a Records,
    /// Where the next page starts, until the last has been read.
    cursor: Option<Option<String>>,
    unread: Vec<SessionId>,
    /// How many sessions it has gone through, live or not.
    pub(crate) read: usize,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(records: &'a Records) -> Self {
        Self { records, cursor: Some(None), unread: Vec::new(), read: 0 }
    }

    /// The live ones among the next few.
    pub(crate) async fn next(&mut self) -> Result<Option<Vec<(SessionId, Record)>>> {
        while self.unread.is_empty() {
            let Some(mut cursor) = self.cursor.take() else {
                return Ok(None);
            };
            let names = self.records.scan(Kind::Session, &mut cursor).await?;
            self.unread = names.iter().rev().filter_map(|name| name.parse().ok()).collect();
            self.cursor = cursor.map(Some);
        }
        let mut ids = self.unread.split_off(self.unread.len().saturating_sub(RECORDS_AT_ONCE));
        ids.reverse();
        self.read += ids.len();
        self.records.live_among(&ids).await.map(Some)
    }
}
