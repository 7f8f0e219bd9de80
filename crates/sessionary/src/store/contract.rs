//! What a driver must do.

use std::{fmt, net::IpAddr};

use bytes::Bytes;
use futures_util::future::join_all;

use super::{Finding, StoreError};
use crate::Timestamp;

/// A map from keys to expiring bytes, with an atomic compare-and-swap on one key.
///
/// Merging, logout, devices and locks are built on these methods, so a driver knows nothing of
/// what the bytes mean.
///
/// Three rules hold for every method:
///
/// - **Callers judge expiry.** A store may drop an entry once the system's time reaches its
///   `expires_at`, and never sooner. While it still holds one, it returns it like any other.
/// - **A write is sent once.** If its outcome is unknown, return an error: a second attempt could
///   apply an increment twice.
/// - **A future can be dropped** at any await, for callers set time limits. The entry must stay
///   whole, and later calls must work.
pub trait Store: Send + Sync + 'static {
    /// Reads `keys`, in one round trip where the store allows it. The answer has one item for each
    /// key, in order, and reflects every write that was acknowledged before the call.
    fn load(
        &self,
        keys: &[Key<'_>],
    ) -> impl Future<Output = Result<Vec<Option<Entry>>, StoreError>> + Send;

    /// If `key` still holds `expected` (`None`: nothing), makes it hold `new` (`None`: nothing) and
    /// returns true. Otherwise changes nothing and returns false. Atomic across processes.
    ///
    /// `expected` always comes from [`load`](Self::load). It may stop matching when only its expiry
    /// has changed, and may match again if the same bytes were written anew.
    fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> impl Future<Output = Result<bool, StoreError>> + Send;

    /// Sets the expiry of an entry and returns true, or returns false if there is none. Never
    /// creates one, and never undoes a concurrent swap.
    fn extend(
        &self,
        key: Key<'_>,
        expires_at: Timestamp,
    ) -> impl Future<Output = Result<bool, StoreError>> + Send;

    /// [Extends](Self::extend) several entries, in one round trip and one commit where the store
    /// allows it. This is how activity is recorded, after the answers have gone.
    ///
    /// A key with no entry is passed over, and an entry that already expires later may be left as it
    /// is. After an error, any of them may have been extended. The default calls `extend` for a
    /// few at a time.
    fn extend_all(
        &self,
        entries: &[(Key<'_>, Timestamp)],
    ) -> impl Future<Output = Result<(), StoreError>> + Send {
        async move {
            for some in entries.chunks(16) {
                let extend = |index: usize| self.extend(some[index].0, some[index].1);
                let outcomes = join_all((0..some.len()).map(extend)).await;
                outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))?;
            }
            Ok(())
        }
    }

    /// Deletes about `limit` entries that expired before `now`, and returns how many. It is called
    /// until it returns 0. The default suits a store that expires entries by itself.
    fn sweep(
        &self,
        now: Timestamp,
        limit: usize,
    ) -> impl Future<Output = Result<usize, StoreError>> + Send {
        let _ = (now, limit);
        async { Ok(0) }
    }

    /// Lists names of sessions or of marks, a page at a time: first with no cursor, then with each
    /// page's. An entry that exists throughout appears at least once, even if others are deleted
    /// between pages. Never called while serving a request.
    fn scan(
        &self,
        kind: Kind,
        cursor: Option<&str>,
    ) -> impl Future<Output = Result<Page, StoreError>> + Send {
        let _ = (kind, cursor);
        async { Err(StoreError::Unsupported("scan its keys")) }
    }

    /// The sessions last written for `user`, if the store has an index of them, as SQL has in
    /// `user_id`. This is how sessions that only a Laravel app has seen are found without a scan.
    fn sessions_of(
        &self,
        user: &str,
    ) -> impl Future<Output = Result<Vec<(String, Client)>, StoreError>> + Send {
        let _ = user;
        async { Ok(Vec::new()) }
    }

    /// Whether the store may have dropped entries before their time, as a full cache does. A
    /// revocation then [scans](Self::scan) for the user's sessions, since their list may be gone.
    fn has_evicted(&self) -> impl Future<Output = Result<bool, StoreError>> + Send {
        async { Ok(false) }
    }

    /// What `sessionary doctor` should say about the way that the store is hosted: what it can lose,
    /// and who can read its traffic. It changes nothing, and leaves out what it cannot find out.
    fn findings(&self) -> impl Future<Output = Vec<Finding>> + Send {
        async { Vec::new() }
    }
}

/// The three families of keys. The same name under two kinds is two entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A session's record, where and as Laravel keeps it. The name is the session id.
    Session,
    /// Laravel's lock for a blocking route. The name is the session id, the value its owner.
    Lock,
    /// Sessionary's own notes, such as a retired id or a user's devices, out of Laravel's sight.
    Mark,
}

/// Names one entry. `Debug` hides the name, which may be a session id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Key<'a> {
    /// The family.
    pub kind: Kind,
    /// 1 to 100 ASCII letters, digits and `-`. Case matters.
    pub name: &'a str,
}

impl<'a> Key<'a> {
    /// The entry `name` of `kind`.
    pub const fn new(kind: Kind, name: &'a str) -> Self {
        Self { kind, name }
    }
}

impl fmt::Debug for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({:?})", self.kind)
    }
}

/// What a key holds.
#[derive(Clone)]
#[non_exhaustive]
pub struct Entry {
    /// The bytes that were written, free of any wrapping that the driver adds.
    pub value: Bytes,
    /// When it expires, to within a second.
    pub expires_at: Timestamp,
    /// Whatever the driver wants back in [`Store::swap`] to recognise this state: a CAS number, or
    /// the bytes as stored. Empty if comparing `value` is enough.
    pub version: Bytes,
}

impl Entry {
    /// An entry that is recognised by its value.
    pub fn new(value: impl Into<Bytes>, expires_at: Timestamp) -> Self {
        let (value, version) = (value.into(), Bytes::new());
        Self { value, expires_at, version }
    }

    /// Sets [`version`](Self::version).
    #[must_use]
    pub fn with_version(mut self, version: impl Into<Bytes>) -> Self {
        self.version = version.into();
        self
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Entry({} bytes, {:?})", self.value.len(), self.expires_at)
    }
}

/// What to put under a key.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Write<'a> {
    /// Any bytes for a session; ASCII for a lock or a mark.
    pub value: &'a [u8],
    /// When it expires. It may be past already.
    pub expires_at: Timestamp,
    /// The user who is signed in under the default guard, for a store that has a column for it.
    pub user: Option<&'a str>,
    /// Who is writing. With `None`, a store that has columns for it leaves them as they are.
    pub client: Option<&'a Client>,
    /// Whether a logout or a revocation depends on it. Such writes are small and few, and a
    /// [full](StoreError::full) store should take them if it has any way to.
    pub is_vital: bool,
}

impl<'a> Write<'a> {
    /// A write with no user and no client.
    pub const fn new(value: &'a [u8], expires_at: Timestamp) -> Self {
        Self { value, expires_at, user: None, client: None, is_vital: false }
    }
}

impl fmt::Debug for Write<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Write({} bytes, {:?})", self.value.len(), self.expires_at)
    }
}

/// The browser or program behind a request.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Client {
    /// Its address, if known.
    pub address: Option<IpAddr>,
    /// Its `User-Agent`, cut to 500 characters; empty if it sent none.
    pub user_agent: String,
}

impl Client {
    /// A client at `address` that calls itself `user_agent`.
    pub fn new(address: Option<IpAddr>, user_agent: &str) -> Self {
        const LONGEST: usize = 500;
        let mut end = user_agent.len();
        // Most are too short for their characters to be worth counting.
        if end > LONGEST {
            end = user_agent.char_indices().nth(LONGEST).map_or(end, |(at, _)| at);
        }
        Self { address, user_agent: user_agent[..end].to_owned() }
    }
}

/// One page of a [`Store::scan`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Page {
    /// The names found. A page may be empty without being the last.
    pub names: Vec<String>,
    /// Where the next page starts; `None` on the last.
    pub cursor: Option<String>,
}

impl Page {
    /// A page of `names`, to be followed by the one at `cursor`.
    pub fn new(names: Vec<String>, cursor: Option<String>) -> Self {
        Self { names, cursor }
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Page({} names)", self.names.len())
    }
}
