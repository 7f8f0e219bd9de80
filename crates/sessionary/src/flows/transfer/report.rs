//! What a copy did.

use std::fmt;

use crate::{Error, store::Kind};

/// With a wrong key no record can be read, and their names must not fill the memory.
const MOST_NAMED: usize = 1000;

/// What [`Sessions::copy_from`](crate::Sessions::copy_from) did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CopyReport {
    /// Sessions that were added.
    pub sessions: usize,
    /// Devices that were added, with their remember-me tokens.
    pub devices: usize,
    /// Other marks that were added, such as ended ids and customers' sites.
    pub marks: usize,
    /// Sessions and devices that were ended here, because they had ended in the old store.
    pub ended: usize,
    /// Live sessions that were left out, because they are here already or have ended here.
    pub skipped: usize,
    /// Entries that could not be read, or that this store would not take, as for their size.
    pub unreadable: usize,
    /// The first 1,000 of those.
    pub named: Vec<Unreadable>,
}

/// An entry that was not copied. `Debug` hides its name, which may be a session id.
#[derive(Clone)]
#[non_exhaustive]
pub struct Unreadable {
    /// A session or a mark.
    pub kind: Kind,
    /// The session's id, or the mark's name.
    pub name: String,
    /// Why.
    pub problem: String,
}

/// What became of one entry.
pub(super) enum Outcome {
    /// It has expired, or there was nothing to do for it.
    Nothing,
    Session,
    Skipped,
    Devices(usize),
    Mark,
    Ended(usize),
}

impl CopyReport {
    pub(super) fn count(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Nothing => {}
            Outcome::Session => self.sessions += 1,
            Outcome::Skipped => self.skipped += 1,
            Outcome::Devices(added) => self.devices += added,
            Outcome::Mark => self.marks += 1,
            Outcome::Ended(ended) => self.ended += ended,
        }
    }

    pub(super) fn name(&mut self, kind: Kind, name: String, error: &Error) {
        self.unreadable += 1;
        if self.named.len() < MOST_NAMED {
            self.named.push(Unreadable { kind, name, problem: error.to_string() });
        }
    }
}

impl fmt::Debug for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Unreadable({:?}, {:?})", self.kind, self.problem)
    }
}
