//! The `memcached` driver.

mod connection;
mod flags;
mod hosting;
mod pool;
mod ring;

use std::time::Duration;

use futures_util::future::try_join_all;

use self::{
    connection::{Item, Stored},
    pool::Pool,
    ring::Ring,
};
use super::{
    Entry, Finding, Key, Kind, Page, Store, StoreError, Write,
    cache::{self, Failure, Keys, expand},
};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

const MAX_KEY: usize = 250;

/// A round trip's commands must fit in the socket's buffer, or both sides could wait to write.
const KEYS_PER_TRIP: usize = 32;

/// memcached reads a larger number of seconds as a Unix time.
const THIRTY_DAYS: u64 = 30 * 24 * 3600;

pub(super) struct MemcachedStore {
    pools: Vec<Pool>,
    ring: Ring,
    keys: Keys,
    limit: usize,
    lifetime: Duration,
}

impl MemcachedStore {
    pub(super) async fn open(config: &Config) -> Result<Self, ConfigError> {
        let prefix = cache::cache_prefix(config);
        let keys = Keys::new(&prefix, &prefix);
        if !keys.fit_in(MAX_KEY) || !prefix.bytes().all(|byte| byte.is_ascii_graphic()) {
            let problem =
                "memcached needs a prefix of at most 138 ASCII characters, with no spaces";
            return Err(ConfigError::new("CACHE_PREFIX", problem));
        }
        let servers = &config.store.memcached.servers;
        let setting = match servers.len() {
            0 => {
                return Err(ConfigError::new("MEMCACHED_HOST", "name at least one server"));
            }
            1 => "MEMCACHED_HOST",
            _ => "SESSIONARY_MEMCACHED_SERVERS",
        };
        let pool = |server| Pool::new(server, setting, config.store.timeout);
        let pools: Vec<_> = servers.iter().cloned().map(pool).collect();
        let probe = keys.full(Key::new(Kind::Mark, "a"));
        try_join_all(pools.iter().map(|pool| get(pool, vec![&probe]))).await?;
        Ok(Self {
            pools,
            ring: Ring::new(&config.store.memcached),
            keys,
            limit: expand::limit(config.max_payload),
            lifetime: config.lifetime,
        })
    }

    fn pool(&self, key: &str) -> &Pool {
        &self.pools[self.ring.server(key)]
    }

    fn entry(&self, item: Item) -> Result<Entry, StoreError> {
        if item.cas == 0 {
            let problem = "the server keeps no CAS numbers; start it without -C";
            return Err(Failure::setting("MEMCACHED_HOST", problem).into());
        }
        let value = flags::decode(item.flags, item.bytes, self.limit)
            .map_err(|why| why.explain("memcached's item is damaged, or is not a PHP string"))?;
        let expires_at = item.seconds_left.map_or_else(cache::never, expires_at);
        Ok(Entry::new(value, expires_at).with_version(item.cas.to_be_bytes().to_vec()))
    }
}

impl Store for MemcachedStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let keys: Vec<_> = keys.iter().map(|key| self.keys.full(*key)).collect();
        let homes: Vec<_> = keys.iter().map(|key| self.ring.server(key)).collect();
        let mut shares = vec![Vec::new(); self.pools.len()];
        for (key, home) in keys.iter().zip(&homes) {
            shares[*home].push(key.as_str());
        }
        let reads = self.pools.iter().zip(shares).map(|(pool, keys)| get(pool, keys));
        let mut answers: Vec<_> =
            try_join_all(reads).await?.into_iter().map(Vec::into_iter).collect();
        let items = homes.iter().map(|home| answers[*home].next().flatten());
        items.map(|item| item.map(|item| self.entry(item)).transpose()).collect()
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let key = &self.keys.full(key);
        let cas =
            expected.map(|entry| entry.version[..].try_into().map_or(u64::MAX, u64::from_be_bytes));
        let new = new.filter(|new| new.expires_at > Timestamp::now());
        let verdict = |won| if won { Stored::Yes } else { Stored::Conflict };
        let stored = self.pool(key).with(|mut connection| async move {
            let stored = match (new, cas) {
                (Some(new), _) => {
                    connection.store(key, cas, new.value, expiry(new.expires_at)).await?
                }
                (None, Some(cas)) => verdict(connection.delete(key, cas).await?),
                (None, None) => verdict(matches!(connection.get(&[key]).await?[..], [None])),
            };
            Ok((stored, connection))
        });
        match stored.await? {
            Stored::TooLarge => Err(StoreError::TooLarge(
                "it is over memcached's item size, 1 MiB unless the server is started with -I"
                    .to_owned(),
            )),
            stored => Ok(stored == Stored::Yes),
        }
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let key = &self.keys.full(key);
        let touched = self.pool(key).with(|mut connection| async move {
            Ok((connection.touch(key, expiry(expires_at)).await?, connection))
        });
        Ok(touched.await?)
    }

    async fn has_evicted(&self) -> Result<bool, StoreError> {
        Ok(hosting::has_evicted(&self.pools, self.lifetime).await?)
    }

    async fn findings(&self) -> Vec<Finding> {
        hosting::findings(&self.pools).await
    }

    /// A dump cannot be resumed, so a page is all of one server, and the cursor is its index.
    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let index = cursor.and_then(|cursor| cursor.parse().ok()).unwrap_or(0_usize);
        let Some(pool) = self.pools.get(index) else {
            return Ok(Page::default());
        };
        let mut names = Vec::new();
        pool.dump(|key| names.extend(self.keys.name(kind, key))).await?;
        let next = (index + 1 < self.pools.len()).then(|| (index + 1).to_string());
        Ok(Page::new(names, next))
    }
}

async fn get(pool: &Pool, keys: Vec<&str>) -> Result<Vec<Option<Item>>, Failure> {
    let mut items = Vec::with_capacity(keys.len());
    for keys in keys.chunks(KEYS_PER_TRIP) {
        let found = pool
            .with(|mut connection| async move { Ok((connection.get(keys).await?, connection)) });
        items.extend(found.await?);
    }
    Ok(items)
}

/// A moment as memcached wants it. Its clock ticks once a second and may be about to, so it is
/// given a second more.
fn expiry(moment: Timestamp) -> i64 {
    match moment.since(Timestamp::now()).as_secs() {
        0 => -1,
        seconds @ ..THIRTY_DAYS => seconds as i64 + 1,
        // It cannot count past January 2038, and 0 is "never".
        _ => i32::try_from(moment.unix().saturating_add(1)).map_or(0, i64::from),
    }
}

/// The way back. What the server still holds is live, or we could take a lock that Laravel has.
fn expires_at(seconds_left: u64) -> Timestamp {
    Timestamp::now() + Duration::from_secs(seconds_left.saturating_sub(1).max(1))
}

/// The value of an item, if it has one within `limit`.
#[cfg(feature = "_fuzzing")]
pub fn fuzz_memcached(flags: u32, stored: &[u8], limit: usize) -> Option<Vec<u8>> {
    flags::decode(flags, stored.to_vec(), limit).ok()
}
