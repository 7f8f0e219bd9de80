//! Where each kind of entry lives among an app's other cache keys.

use crate::{
    config::Config,
    store::{Key, Kind},
};

const MAX_NAME: usize = 100;

/// `CACHE_PREFIX` as the app's version of Laravel puts it before a key.
pub(crate) fn cache_prefix(config: &Config) -> String {
    match config.store.cache_prefix.as_str() {
        prefix if prefix.is_empty() || config.laravel.at_least(11, 0) => prefix.to_owned(),
        prefix => format!("{prefix}:"),
    }
}

/// The prefix of each [`Kind`].
pub(crate) struct Keys {
    session: String,
    lock: String,
    mark: String,
}

impl Keys {
    /// Sessions and marks go under `records`, and locks under `locks`.
    pub(crate) fn new(records: &str, locks: &str) -> Self {
        Self {
            session: records.to_owned(),
            lock: format!("{locks}session:"),
            mark: format!("{records}sessionary:"),
        }
    }

    pub(crate) fn prefix(&self, kind: Kind) -> &str {
        match kind {
            Kind::Session => &self.session,
            Kind::Lock => &self.lock,
            Kind::Mark => &self.mark,
        }
    }

    /// Whether every key will be at most `length` bytes long.
    #[cfg(any(feature = "memcached", feature = "dynamodb"))]
    pub(crate) fn fit_in(&self, length: usize) -> bool {
        self.lock.len().max(self.mark.len()) + MAX_NAME <= length
    }

    pub(crate) fn full(&self, key: Key<'_>) -> String {
        [self.prefix(key.kind), key.name].concat()
    }

    /// The name in a key that a scan found, if the key is of `kind`.
    pub(crate) fn name(&self, kind: Kind, full: &[u8]) -> Option<String> {
        let name = str::from_utf8(full).ok()?.strip_prefix(self.prefix(kind))?;
        let fits = match kind {
            Kind::Session => is_session_id(name),
            Kind::Lock | Kind::Mark => {
                (1..=MAX_NAME).contains(&name.len())
                    && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-')
            }
        };
        fits.then(|| name.to_owned())
    }
}

/// The app's cache shares the sessions' prefix, and Laravel's rate limiter names its keys by SHA-1
/// in hex, which is as long as an id. A random id looks like that once in 10^23 times.
fn is_session_id(name: &str) -> bool {
    name.len() == 40
        && name.bytes().all(|c| c.is_ascii_alphanumeric())
        && !name.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f'))
}
