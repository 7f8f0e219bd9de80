//! What takes a walk through the whole store. No request does this.

use super::{
    EventKind, Users, handle_of,
    index::{self, Index},
};
use crate::{
    Result, SessionId,
    session::{Account, logins},
    store::{Client, Kind},
};

impl Users {
    /// Indexes the logins that only a Laravel app knows of: one user's, or with `None` everyone's.
    /// `progress` gets the number of sessions read so far.
    pub(crate) async fn discover(
        &self,
        only: Option<&Account>,
        mut progress: impl FnMut(usize),
    ) -> Result<()> {
        let (mut cursor, mut read) = (None, 0);
        loop {
            let names = self.records.scan(Kind::Session, &mut cursor).await?;
            let ids: Vec<SessionId> = names.iter().filter_map(|name| name.parse().ok()).collect();
            for (id, record) in self.records.live_among(&ids).await? {
                let seen = self.records.last_active(record.entry.expires_at);
                for account in logins(&record.payload)
                    .iter()
                    .filter(|account| only.is_none_or(|only| only == *account))
                {
                    let handle = handle_of(id, &record.payload);
                    self.edit(account, |index| {
                        index.note(&handle, id, &Client::default(), seen)
                    })
                    .await?;
                }
            }
            read += ids.len();
            progress(read);
            if cursor.is_none() {
                return Ok(());
            }
        }
    }

    /// Ends every user's devices, and returns how many there were. `progress` gets the number of
    /// sessions and users gone through so far.
    pub(crate) async fn revoke_everyone(&self, mut progress: impl FnMut(usize)) -> Result<usize> {
        let mut done = 0;
        self.discover(None, |read| {
            done = read;
            progress(read);
        })
        .await?;
        self.refuse_laravel_cookie(None).await?;

        let (mut cursor, mut ended) = (None, 0);
        loop {
            for name in self.records.scan(Kind::Mark, &mut cursor).await? {
                if name.starts_with(index::PREFIX)
                    && let (Some(Index { account, .. }), _) = self.records.read_mark(&name).await?
                {
                    ended += self
                        .revoke(&account, |_| true, EventKind::Revocation)
                        .await?;
                    done += 1;
                    progress(done);
                }
            }
            if cursor.is_none() {
                return Ok(ended);
            }
        }
    }
}
