//! A session's data, and the log of what one request did to it.

use bytes::Bytes;
use sessionary_wire::{Payload, Value};

use super::{
    change::Change,
    contents::Contents,
    flash::{self, Arrived},
    logins::Account,
    payload::{TOKEN, new_token},
    summary::Summary,
};
use crate::Result;

/// The data as one request sees it: what it loaded, with its own changes on top.
pub(crate) struct Data {
    payload: Contents,
    /// The changes that are not in the store yet.
    log: Vec<Change>,
    flash: Arrived,
    /// The keys flashed since the last [`Change::Reflashed`]. One pass over the list does for all.
    flashed: Vec<String>,
    /// Who was signed in before the log first touched a login key.
    logins_before: Option<Vec<Account>>,
    written: Option<Bytes>,
}

impl Data {
    #[inline(always)]
    pub(crate) fn new(payload: impl Into<Contents>) -> Self {
        let payload = payload.into();
        let Summary { has_token, has_old_flash, .. } = *payload.summary();
        let flash = if has_old_flash { Arrived::in_payload(&payload) } else { Arrived::default() };
        let mut data = Self {
            payload,
            log: Vec::new(),
            flash,
            flashed: Vec::new(),
            logins_before: None,
            written: None,
        };
        if !has_token {
            data.record(Change::Default(TOKEN.into(), new_token()));
        }
        data
    }

    pub(crate) fn payload(&self) -> &Payload {
        &self.payload
    }

    pub(crate) fn contents(&self) -> &Contents {
        &self.payload
    }

    /// Notes what the store is to hold: the payload, as it now is, encoded.
    pub(crate) fn note_written(&mut self, written: Bytes) {
        self.written = Some(written);
    }

    /// What the session's next request is likely to find in the store. It may cost this one its data.
    #[inline(always)]
    pub(crate) fn leave(&mut self) -> &Contents {
        if let Some(written) = self.written.take() {
            self.payload.reread(written);
        }
        &self.payload
    }

    pub(crate) fn summary(&self) -> &Summary {
        self.payload.summary()
    }

    pub(crate) fn log(&self) -> &[Change] {
        &self.log
    }

    pub(crate) fn has_writes(&self) -> bool {
        self.log.iter().any(Change::is_write)
    }

    /// Whether the end of the request will find nothing to store, not even flash data to age.
    #[inline(always)]
    pub(crate) fn is_at_rest(&self) -> bool {
        self.log.is_empty() && self.flash.is_empty() && !self.summary().has_new_flash
    }

    /// Gives a throwaway the CSRF token of the session that it stands in for.
    pub(crate) fn restore_token(&mut self, token: Option<&str>) {
        if let Some(token) = token {
            self.payload.edit().put(TOKEN, token.into());
        }
    }

    pub(crate) fn take_log(&mut self) -> Vec<Change> {
        self.settle_flash();
        self.logins_before = None;
        std::mem::take(&mut self.log)
    }

    pub(crate) fn flash(&mut self) -> &mut Arrived {
        &mut self.flash
    }

    /// A value that the app reads, which uses it up if it was flashed.
    pub(crate) fn read(&mut self, key: &str) -> Option<&Value> {
        if key.starts_with("_flash") {
            self.settle_flash();
        }
        self.flash.read(key);
        self.payload.get_typed(key)
    }

    /// Applies `change` and logs it. One that fails leaves no trace.
    pub(crate) fn apply(&mut self, change: Change) -> Result<()> {
        self.before(&change);
        change.apply(self.payload.edit_for(&change))?;
        self.log.push(change);
        Ok(())
    }

    /// Applies a change of a kind that cannot fail.
    pub(crate) fn record(&mut self, change: Change) {
        let applied = self.apply(change);
        debug_assert!(applied.is_ok());
    }

    /// Logs `change` without running it, for a caller who knows that it makes `key` hold `result`.
    pub(crate) fn apply_as(&mut self, change: Change, key: &str, result: Value) {
        self.before(&change);
        self.payload.edit_for(&change).put(key, result);
        self.log.push(change);
    }

    /// Ends the request for flash data. A page uses up all that it found; other requests only what
    /// they read.
    pub(crate) fn age_flash(&mut self, page: bool) {
        self.settle_flash();
        let summary = self.payload.summary();
        // On a newer record, a reflash may find something where here it found nothing.
        let has_reflash = || self.log.iter().any(|change| matches!(change, Change::Reflash));
        // Laravel writes both lists into every record, but they are no reason to write one.
        let is_due = summary.has_new_flash
            || !self.log.is_empty() && (!summary.has_flash_lists || has_reflash());
        if is_due || self.flash.has_used_any(page) {
            let ageing = std::mem::take(&mut self.flash).ageing(&self.payload, page);
            self.record(Change::Age(ageing));
        } else {
            self.flash = Arrived::default();
        }
    }

    /// What would be stored if `change` were the last that a page made.
    pub(crate) fn preview(&self, change: &Change) -> Result<Payload> {
        let mut payload = self.payload().clone();
        change.apply(&mut payload)?;
        let mut flashed = self.flashed.clone();
        flashed.extend(change.flashed_key().map(str::to_owned));
        flash::drop_from_old(&mut payload, &flashed);
        self.flash.clone().ageing(&payload, true).apply(&mut payload);
        Ok(payload)
    }

    /// Who is signed in as far as the store knows.
    pub(crate) fn stored_logins(&self) -> Vec<Account> {
        self.logins_before.clone().unwrap_or_else(|| self.summary().logins.clone())
    }

    /// Whether the log signs anybody in or out.
    pub(crate) fn changes_logins(&self) -> bool {
        self.logins_before.as_ref().is_some_and(|before| *before != self.summary().logins)
    }

    /// Goes on from `stored`, which accounts for the first `done` changes of the log.
    pub(crate) fn rebase(&mut self, stored: impl Into<Contents>, done: usize) {
        let log = self.take_log();
        (self.payload, self.written) = (stored.into(), None);
        for change in log.into_iter().skip(done) {
            self.before(&change);
            // One that no longer fits stays in the log, and fails the commit by name.
            let _ = change.apply(self.payload.edit_for(&change));
            self.log.push(change);
        }
    }

    /// Brings the lists of flashed keys up to date.
    pub(crate) fn settle_flash(&mut self) {
        if !self.flashed.is_empty() {
            let keys = std::mem::take(&mut self.flashed);
            self.record(Change::Reflashed(keys));
        }
    }

    fn before(&mut self, change: &Change) {
        match change.flashed_key() {
            Some(key) => self.flashed.push(key.to_owned()),
            None if change.sees_flash_lists() => self.settle_flash(),
            None => {}
        }
        if let Change::Now(key, _) = change {
            self.flash.add_own(key);
        }
        if self.logins_before.is_none() && change.may_touch_logins() {
            self.logins_before = Some(self.summary().logins.clone());
        }
    }
}
