//! What takes a walk through the whole store. No request does this.

use super::revoke::revoke;
use crate::{
    Error, Result, SessionId,
    data::{Account, logins},
    devices::{INDEX_PREFIX, Index, Indexes, Sighting},
    store::{Client, Kind},
};

const RECORDS_AT_ONCE: usize = 1000;

/// Indexes the logins that only a Laravel app knows of: one user's, or with `None` everyone's.
/// `progress` gets the number of sessions read so far.
pub(crate) async fn discover(
    indexes: &Indexes,
    only: Option<&Account>,
    mut progress: impl FnMut(usize),
) -> Result<()> {
    let records = &indexes.records;
    let (mut cursor, mut read, mut damage) = (None, 0, Damage::default());
    loop {
        let names = records.scan(Kind::Session, &mut cursor).await?;
        let ids: Vec<SessionId> = names.iter().filter_map(|name| name.parse().ok()).collect();
        // A page can be a whole server's, which is too many records to hold at once.
        for ids in ids.chunks(RECORDS_AT_ONCE) {
            for (id, record) in records.live_among(ids).await? {
                let mut accounts = logins(&record.payload);
                accounts.retain(|account| only.is_none_or(|only| only == account));
                for account in &accounts {
                    let found = [Sighting::new(records, id, Some(&record), Client::default())];
                    let adopt = |index: &mut Index| index.adopt(&found, records.now());
                    damage.defer(indexes.edit(account, adopt).await)?;
                }
            }
            read += ids.len();
            progress(read);
        }
        if cursor.is_none() {
            return damage.report();
        }
    }
}

/// Ends every user's devices, and returns how many there were. `progress` gets the number of
/// sessions and users gone through so far.
pub(crate) async fn revoke_everyone(
    indexes: &Indexes,
    mut progress: impl FnMut(usize),
) -> Result<usize> {
    let (mut done, mut damage) = (0, Damage::default());
    let count = |read| {
        done = read;
        progress(read);
    };
    damage.defer(discover(indexes, None, count).await)?;
    indexes.refuse_laravel_cookie(None).await?;

    let (mut cursor, mut ended) = (None, 0);
    loop {
        let names = indexes.records.scan(Kind::Mark, &mut cursor).await?;
        for name in names.iter().filter(|name| name.starts_with(INDEX_PREFIX)) {
            let read = damage.defer(indexes.records.marks.read(name).await)?;
            if let Some((Some(Index { account, .. }), _)) = read {
                ended += revoke(indexes, &account, |_| true).await?;
            }
            done += 1;
            progress(done);
        }
        if cursor.is_none() {
            return damage.report().map(|()| ended);
        }
    }
}

/// One user's damaged index must not stop the walk short of the other users.
#[derive(Default)]
struct Damage(Option<Error>);

impl Damage {
    fn defer<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error @ Error::Unreadable(_)) => {
                self.0 = Some(error);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn report(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}
