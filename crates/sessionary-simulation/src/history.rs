//! What people did and saw. Times count from the start of the run.

use std::{fmt, time::Duration};

use crate::plan::{Action, Settings, Site, Tab, User, Via};

/// All that the checker gets to know of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct History {
    /// The deployment.
    pub settings: Settings,
    /// In the order in which they were sent.
    pub ops: Vec<Op>,
    /// Those made by an operator.
    pub revocations: Vec<Revocation>,
    /// When calls to the store failed.
    pub store_failures: Vec<Duration>,
    /// When the hub served a request.
    pub hub_heard: Vec<Duration>,
    /// When the customer's site was removed, to be added again.
    pub removals: Vec<Duration>,
    /// How many requests were served, counting each redirect.
    pub requests: u64,
}

/// One request with the library's redirects. The page that a form leads to is an op of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Op {
    /// Its place in [`History::ops`].
    pub id: usize,
    /// Where it was made.
    pub tab: Tab,
    /// For an attacker's op, when the cookies were copied.
    pub stolen_at: Option<Duration>,
    /// What it asked for.
    pub action: Action,
    /// How it was sent.
    pub via: Via,
    /// Whether it is the second click of two.
    pub is_repeat: bool,
    /// Whether it presses the button of a kept form.
    pub is_resent: bool,
    /// The part of the run that it belongs to.
    pub phase: Phase,
    /// When the browser sent it.
    pub sent: Duration,
    /// When its last answer arrived, or would have.
    pub ended: Duration,
    /// How it ended.
    pub outcome: Outcome,
    /// How many redirects it followed.
    pub redirects: usize,
    /// Whether the hub was up and not in doubt, and the address came back without the marker.
    pub could_sync: bool,
    /// The shortest lifetime among the processes that served it.
    pub lifetime: Duration,
}

/// A run is a storm, and then an audit in which nothing goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The plan's steps.
    Storm,
    /// Everything must work.
    Calm,
    /// Everything must work, and neighbouring pages must show the same.
    Compare,
}

/// How an op ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The handler's answer reached the browser.
    Done(View),
    /// A page did that shows no session: a static one, or the one that asks about a kept form.
    Landed,
    /// The form was kept, for the person to send again.
    Kept,
    /// An error with this status did.
    Refused(u16),
    /// No answer did.
    Lost {
        /// Whether it was the handler's. Nobody sees that; it only keeps the exceptions narrow.
        was_done: bool,
    },
    /// The server was down.
    Unreachable,
    /// The browser gave up following redirects.
    Looped,
}

/// What an answer shows of the session.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct View {
    /// Who is signed in.
    pub user: Option<String>,
    /// The items in the cart.
    pub cart: Vec<u32>,
    /// How many devices the user has, if that was asked.
    pub devices: Option<usize>,
}

/// An attempt to end a user's devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revocation {
    /// Whose.
    pub user: User,
    /// When it began.
    pub sent: Duration,
    /// When it returned.
    pub ended: Duration,
    /// Whether it reported success.
    pub is_done: bool,
}

impl Op {
    pub(crate) fn view(&self) -> Option<&View> {
        match &self.outcome {
            Outcome::Done(view) => Some(view),
            _ => None,
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.view().is_some()
    }

    pub(crate) fn user_shown(&self) -> Option<&str> {
        self.view()?.user.as_deref()
    }

    pub(crate) fn is_page(&self) -> bool {
        self.via == Via::Navigation && !self.action.is_post()
    }

    /// Whether it is a page that had the chance to agree with the hub.
    pub(crate) fn is_synced(&self) -> bool {
        let has_arrived = self.is_done() || self.outcome == Outcome::Landed;
        self.is_page() && has_arrived && self.could_sync && !self.is_customers()
    }

    pub(crate) fn is_customers(&self) -> bool {
        self.tab.site == Site::Customer
    }

    /// Whether it may have taken effect. A 419 or a 5xx leaves that open.
    pub(crate) fn may_have_acted(&self) -> bool {
        !matches!(self.outcome, Outcome::Refused(403 | 409) | Outcome::Unreachable | Outcome::Kept)
    }

    pub(crate) fn signs_in(&self) -> Option<User> {
        match self.action {
            Action::Login { user, .. } if self.may_have_acted() => Some(user),
            _ => None,
        }
    }

    /// Whether it may have moved the session to a new id.
    pub(crate) fn changes_id(&self) -> bool {
        matches!(self.action, Action::Login { .. } | Action::Regenerate) && self.may_have_acted()
    }

    pub(crate) fn precedes(&self, other: &Self) -> bool {
        self.ended < other.sent
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.id != other.id && !self.precedes(other) && !other.precedes(self)
    }

    /// Whether it can have taken effect after `first` and before `last`.
    pub(crate) fn may_fall_between(&self, first: &Self, last: &Self) -> bool {
        ![first.id, last.id].contains(&self.id) && !self.precedes(first) && !last.precedes(self)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, tab, action, via, outcome, .. } = self;
        let again = if self.is_repeat { " again" } else { "" };
        let kept = if self.is_resent { ", as kept" } else { "" };
        write!(f, "#{id} {tab}: {action}{via}{again}{kept} -> {outcome}")?;
        if self.redirects > 0 {
            write!(f, ", after {} redirects", self.redirects)?;
        }
        f.write_str(if self.is_page() && !self.could_sync { ", could not sync" } else { "" })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Done(View { user, cart, devices }) => {
                write!(f, "{} {cart:?}", user.as_deref().unwrap_or("guest"))?;
                devices.map_or(Ok(()), |devices| write!(f, " on {devices} devices"))
            }
            Self::Landed => write!(f, "landed"),
            Self::Kept => write!(f, "kept"),
            Self::Refused(status) => write!(f, "{status}"),
            Self::Lost { .. } => write!(f, "no answer"),
            Self::Unreachable => write!(f, "unreachable"),
            Self::Looped => write!(f, "too many redirects"),
        }
    }
}
