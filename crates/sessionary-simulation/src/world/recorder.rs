//! Writes the history, and the transcript that a person debugs from.

use std::{fmt, sync::Arc, time::Duration};

use parking_lot::{Mutex, MutexGuard};

use super::scheduler::Scheduler;
use crate::{history::History, plan::Settings};

/// How much of a run goes into its transcript.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Nothing, which is fastest.
    Silent,
    /// The steps, and what people saw.
    Steps,
    /// Also every hop, cookie and call to the store.
    Wire,
}

/// One line of a transcript.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// When it happened.
    pub at: Duration,
    /// What happened.
    pub text: String,
}

pub(super) struct Recorder {
    scheduler: Arc<Scheduler>,
    detail: Detail,
    history: Mutex<History>,
    transcript: Mutex<Vec<Line>>,
    aliased: Mutex<Vec<(char, String)>>,
}

impl Recorder {
    pub(super) fn new(scheduler: Arc<Scheduler>, settings: Settings, detail: Detail) -> Self {
        let (ops, revocations, store_failures, transcript, aliased) = Default::default();
        let (hub_heard, removals, requests) = Default::default();
        let history =
            History { settings, ops, revocations, store_failures, hub_heard, removals, requests }
                .into();
        Self { scheduler, detail, history, transcript, aliased }
    }

    pub(super) fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock()
    }

    pub(super) fn transcript(&self) -> Vec<Line> {
        self.transcript.lock().clone()
    }

    pub(super) fn note(&self, detail: Detail, text: impl FnOnce() -> String) {
        if detail <= self.detail {
            let line = Line { at: self.scheduler.now(), text: text() };
            self.transcript.lock().push(line);
        }
    }

    /// A short name for a random one, the same in every run: `s1`, `s2` and so on for `family` `s`.
    pub(super) fn alias(&self, family: char, name: &str) -> String {
        let mut aliased = self.aliased.lock();
        if !aliased.iter().any(|(of, other)| (*of, &**other) == (family, name)) {
            aliased.push((family, name.to_owned()));
        }
        let earlier = aliased.iter().filter(|(of, _)| *of == family);
        format!("{family}{}", earlier.take_while(|(_, other)| other != name).count() + 1)
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:9.2}  {}", self.at.as_secs_f64(), self.text)
    }
}
