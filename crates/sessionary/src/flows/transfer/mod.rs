//! Copying another store's sessions into this one, as often as need be.
//!
//! The old store is only read. Both may be in use, and a run may be cut short at any point, so
//! each step decides from what the two stores hold. What is missing here may be new, or may have
//! ended since an earlier run: that run's *receipts* tell which.

mod devices;
mod forgotten;
mod logouts;
mod marks;
mod receipts;
mod report;
mod sessions;
mod stores;

use std::{panic::resume_unwind, sync::Arc};

use serde::de::IgnoredAny;
use tokio::task::JoinSet;

pub use self::report::{CopyReport, Unreadable};
use self::{report::Outcome, stores::Transfer};
use crate::{
    Error, Result, SessionId,
    customers::{SITES_REVISION, revise_sites},
    flows::context::Core,
    records::{Records, SLOWEST_REQUEST, Stored},
    store::Kind,
};

/// How many entries are on their way at once, which with a page of names is all that is in memory.
const AT_ONCE: usize = 32;

/// `progress` gets the number of entries gone through so far.
pub(crate) async fn transfer(
    old: &Core,
    new: &Core,
    progress: impl FnMut(usize),
) -> Result<CopyReport> {
    if !old.config.is_server_side() || !new.config.is_server_side() {
        return Err(Error::Unsupported("only sessions that are kept on the server can be copied"));
    }
    ensure_distinct(&old.records, &new.records).await?;
    let transfer = Arc::new(Transfer::new(old, new).await?);
    let mut run = Run { transfer, report: CopyReport::default(), done: 0, progress };

    // 1. End what an earlier run copied, and has since ended in the old store.
    run.each(&new.records, Kind::Mark, logouts::apply).await?;

    // 2. Copy the marks, devices among them, so that no session arrives that cannot be revoked.
    run.each(&old.records, Kind::Mark, marks::copy).await?;
    if old.records.marks.flags([SITES_REVISION]).await? == [true] {
        revise_sites(&new.records).await?;
    }

    // 3. Add the sessions of which the new store knows nothing.
    run.each(&old.records, Kind::Session, sessions::copy).await?;
    Ok(run.report)
}

struct Run<P> {
    transfer: Arc<Transfer>,
    report: CopyReport,
    done: usize,
    progress: P,
}

impl<P: FnMut(usize)> Run<P> {
    /// Takes `step` for each name of `kind` in a store.
    async fn each<F>(
        &mut self,
        listed: &Records,
        kind: Kind,
        step: fn(Arc<Transfer>, String) -> F,
    ) -> Result<()>
    where
        F: Future<Output = Result<Outcome>> + Send + 'static,
    {
        let (mut cursor, mut steps) = (None, JoinSet::new());
        loop {
            for name in listed.scan(kind, &mut cursor).await? {
                self.wait(&mut steps, kind, AT_ONCE - 1).await?;
                let step = step(self.transfer.clone(), name.clone());
                steps.spawn(async { (name, step.await) });
            }
            if cursor.is_none() {
                return self.wait(&mut steps, kind, 0).await;
            }
        }
    }

    /// Counts the steps that finish, until only `left` have not.
    async fn wait(
        &mut self,
        steps: &mut JoinSet<(String, Result<Outcome>)>,
        kind: Kind,
        left: usize,
    ) -> Result<()> {
        while steps.len() > left
            && let Some(joined) = steps.join_next().await
        {
            match joined.unwrap_or_else(|panic| resume_unwind(panic.into_panic())) {
                (_, Ok(outcome)) => self.report.count(outcome),
                (name, Err(error)) if error.is_about_one_entry() || error.is_unknown_user() => {
                    self.report.name(kind, name, &error);
                }
                (_, Err(error)) => return Err(error),
            }
            self.done += 1;
            (self.progress)(self.done);
        }
        Ok(())
    }
}

/// Two sets of settings can spell one store in many ways, so this asks the store.
async fn ensure_distinct(old: &Records, new: &Records) -> Result<()> {
    const SAME: &str = "both apps use the same store, so there is nothing to copy";
    let name = receipts::of_mark(SessionId::random().as_str());
    new.marks.raise_flag(&name, new.now() + SLOWEST_REQUEST).await?;
    let seen = old.marks.flags([&name]).await;
    let (_, slot): (Stored<IgnoredAny>, _) = new.marks.read(&name).await?;
    new.marks.swap::<()>(&slot, None).await?;
    if seen? == [true] { Err(Error::Unsupported(SAME)) } else { Ok(()) }
}
