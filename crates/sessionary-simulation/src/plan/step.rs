//! What people do, and what goes wrong meanwhile.

use std::{fmt, time::Duration};

use super::settings::Site;

/// A user's id.
pub type User = &'static str;

/// One thing that happens. The next waits for its end, unless it has a [`Mishap::Overlap`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Somebody does something in a tab.
    Visit(Visit),
    /// They do it again and again for this long, often enough to keep a session alive.
    KeepUsing(Visit, Duration),
    /// An operator ends all of a user's devices.
    Revoke(User, Vec<Mishap>),
    /// An attacker copies this browser's cookies and open pages, in place of any earlier copy.
    Steal(usize),
    /// A new browser makes this visit with the cookies that its browser has on the customer's site.
    Replay(Visit),
    /// The customer's site is removed, and added again.
    AddAgain,
    /// Time passes.
    Wait(Duration),
    /// The hub's processes stop, or only fall silent if it is relayed.
    HubDown,
    /// They start again.
    HubUp,
}

/// One click, and the redirects that follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Visit {
    /// Where it is made.
    pub tab: Tab,
    /// What it asks for.
    pub action: Action,
    /// How it is sent.
    pub via: Via,
    /// What goes wrong with it.
    pub mishaps: Vec<Mishap>,
    /// Decides which processes serve it and how soon its turns come. It is the visit's own, so that
    /// it plays the same when other steps are left out.
    pub seed: u64,
}

/// A tab stays on its site. Until it has opened a page it shows a static one, which has no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tab {
    /// Whose it is.
    pub browser: usize,
    /// Whether it is in the attacker's copy of that browser.
    pub stolen: bool,
    /// Its site.
    pub site: Site,
    /// Tells it from the others on that site.
    pub number: usize,
}

/// What the app can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Show the user and the cart.
    Look,
    /// Show the number of the user's devices too.
    ListDevices,
    /// Add an item that no other step adds.
    Push(u32),
    /// Sign in.
    Login {
        /// As whom.
        user: User,
        /// Whether with remember-me.
        remember: bool,
    },
    /// Sign out. Only a page that showed a user offers it.
    Logout,
    /// Change the id.
    Regenerate,
    /// End the other devices of this user, if that is who is signed in.
    RevokeOthers(User),
}

/// How a request is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    /// By a link or a form, so that the tab goes on to a new page.
    Navigation,
    /// By `fetch()`, so that the tab keeps its page.
    Script,
}

/// Something that goes wrong with a step. Hops and calls count from 0, across its redirects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// The next step starts this soon after this one did.
    Overlap(Duration),
    /// The answer to this hop is held up for so long.
    Late(usize, Duration),
    /// The answer to this hop never arrives.
    Lost(usize),
    /// A second click, this much later, cancels whatever the first still waits for.
    SentTwice(Duration),
    /// This call to the store goes wrong.
    Store(usize, StoreFault),
}

/// How a call to the store goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreFault {
    /// It is slow, but works.
    Stalls,
    /// It fails before it is applied.
    Fails,
    /// It is applied, and its answer never comes.
    TimesOut,
    /// It fails, and so does everybody's for this long.
    Outage(Duration),
}

impl Action {
    pub(crate) fn path(self) -> &'static str {
        match self {
            Self::Look => "/",
            Self::ListDevices => "/devices",
            Self::Push(_) => "/cart",
            Self::Login { .. } => "/login",
            Self::Logout => "/logout",
            Self::Regenerate => "/regenerate",
            Self::RevokeOthers(_) => "/devices/revoke",
        }
    }

    pub(crate) fn is_post(self) -> bool {
        !matches!(self, Self::Look | Self::ListDevices)
    }
}

impl fmt::Display for Tab {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let who = if self.stolen { "copy of browser" } else { "browser" };
        write!(f, "{who} {}, {} tab {}", self.browser, self.site.host(), self.number)
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Look => write!(f, "look"),
            Self::ListDevices => write!(f, "list devices"),
            Self::Push(item) => write!(f, "add item {item}"),
            Self::Login { user, remember: false } => write!(f, "sign in as {user}"),
            Self::Login { user, remember: true } => write!(f, "sign in as {user}, remembered"),
            Self::Logout => write!(f, "sign out"),
            Self::Regenerate => write!(f, "regenerate"),
            Self::RevokeOthers(user) => write!(f, "revoke {user}'s other devices"),
        }
    }
}

impl fmt::Display for Via {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Script { " by script" } else { "" })
    }
}

impl fmt::Display for Mishap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overlap(after) => write!(f, "the next step starts after {after:?}"),
            Self::Late(hop, by) => write!(f, "answer {hop} is {by:?} late"),
            Self::Lost(hop) => write!(f, "answer {hop} is lost"),
            Self::SentTwice(after) => write!(f, "sent again after {after:?}"),
            Self::Store(call, fault) => write!(f, "store call {call}: {fault:?}"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |mishaps: &[Mishap]| -> String {
            mishaps.iter().map(|mishap| format!(" [{mishap}]")).collect()
        };
        match self {
            Self::Visit(Visit { tab, action, via, mishaps, .. }) => {
                write!(f, "{tab}: {action}{via}{}", list(mishaps))
            }
            Self::KeepUsing(Visit { tab, action, via, .. }, span) => {
                write!(f, "{tab}: {action}{via}, now and then for {span:?}")
            }
            Self::Revoke(user, mishaps) => write!(f, "an operator revokes {user}{}", list(mishaps)),
            Self::Steal(browser) => write!(f, "an attacker copies browser {browser}"),
            Self::Replay(Visit { tab, action, via, .. }) => {
                write!(f, "the customer's cookies are replayed from {tab}: {action}{via}")
            }
            Self::AddAgain => write!(f, "the customer's site is removed and added again"),
            Self::Wait(span) => write!(f, "{span:?} pass"),
            Self::HubDown => write!(f, "the hub goes down"),
            Self::HubUp => write!(f, "the hub comes back"),
        }
    }
}
