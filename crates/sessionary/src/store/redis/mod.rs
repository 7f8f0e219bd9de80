//! The `redis` driver: one server, a primary that Sentinel names, or a Cluster.

mod compression;
mod deliver;
mod dialer;
mod errors;
mod gather;
mod hosting;
mod loads;
mod node;
mod packing;
mod replacements;
mod script;
mod search;
mod security;
mod topology;

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use redis::FromRedisValue;

pub(super) use self::search::prefix_of;
use self::{
    loads::{Found, Loads},
    packing::Packing,
    replacements::{Outcome, Replacement, Replacements},
    script::{EXTEND, SWAP},
    topology::Topology,
};
use super::{
    Entry, Finding, Key, Kind, Page, Store, StoreError, Write,
    cache::{self, Keys},
    choice::Purpose,
};
use crate::{
    Timestamp,
    config::{Config, ConfigError},
};

pub(super) struct RedisStore {
    topology: Arc<Topology>,
    loads: Loads,
    replacements: Replacements,
    keys: Keys,
    sessions: Packing,
    locks: Packing,
    marks: Packing,
    /// What the settings say, if they do.
    evicts: Option<bool>,
}

impl RedisStore {
    pub(super) async fn open(config: &Config, purpose: Purpose) -> Result<Self, ConfigError> {
        let redis = &config.store.redis;
        let database = match purpose {
            Purpose::Sessions => redis.database,
            Purpose::Locks => redis.lock_database,
        };
        let topology = Topology::discover(redis, database, config.store.timeout).await?;
        let cache = cache::cache_prefix(config);
        let records = redis.session_prefix.as_ref().unwrap_or(&cache);
        let store = Self {
            loads: Loads::new(&topology),
            replacements: Replacements::default(),
            topology,
            keys: Keys::new(&(redis.prefix.clone() + records), &(redis.prefix.clone() + &cache)),
            sessions: Packing::new(config, Kind::Session),
            locks: Packing::new(config, Kind::Lock),
            marks: Packing::new(config, Kind::Mark),
            evicts: redis.evicts,
        };
        // Two keys, so that a cluster which was taken for one server says so now.
        let probe = ["a", "b"].map(|name| Key::new(Kind::Mark, name));
        store.loads.load(&store.keys, &probe).await?;
        Ok(store)
    }

    fn entry(&self, kind: Kind, found: Found) -> Result<Entry, StoreError> {
        let stored = found.stored.into();
        let expires_at = found.millis_left.map_or_else(cache::never, expiry);
        Ok(Entry::new(self.packing(kind).unpack(&stored)?, expires_at).with_version(stored))
    }

    fn packing(&self, kind: Kind) -> &Packing {
        match kind {
            Kind::Session => &self.sessions,
            Kind::Lock => &self.locks,
            Kind::Mark => &self.marks,
        }
    }
}

impl Store for RedisStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let answer = self.loads.load(&self.keys, keys).await?;
        let mut entries = Vec::with_capacity(keys.len());
        for (key, found) in keys.iter().zip(answer) {
            entries.push(found.map(|found| self.entry(key.kind, found)).transpose()?);
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let (value, left) = match new {
            Some(new) => (self.packing(key.kind).pack(new.value)?, millis_until(new.expires_at)),
            None => Default::default(),
        };
        let (name, millis) = (self.keys.full(key), left.to_string());
        if let (Kind::Session, Some(expected), 1..) = (key.kind, expected, left)
            && Replacements::takes(&self.topology, expected.version.len() + value.len())
        {
            let (expected, value) = (expected.version.clone(), value.to_vec());
            let new = Replacement { key: name.clone(), expected, value, millis: millis.clone() };
            match self.replacements.replace(&self.topology, new).await? {
                Outcome::Replaced => return Ok(true),
                Outcome::Conflict => return Ok(false),
                Outcome::TryAlone => {}
            }
        }
        let is_vital = if new.is_some_and(|new| new.is_vital) { b"1" } else { b"0" };
        let arguments: &[&[u8]] = match expected {
            Some(expected) => &[&value, millis.as_bytes(), is_vital, &expected.version],
            None => &[&value, millis.as_bytes(), is_vital],
        };
        Ok(Box::pin(SWAP.run(&self.topology, &name, arguments)).await?)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let (key, left) = (self.keys.full(key), millis_until(expires_at).to_string());
        Ok(EXTEND.run(&self.topology, &key, &[left.as_bytes()]).await?)
    }

    async fn has_evicted(&self) -> Result<bool, StoreError> {
        match self.evicts {
            Some(evicts) => Ok(evicts),
            None => Ok(hosting::has_evicted(&self.topology).await?),
        }
    }

    async fn findings(&self) -> Vec<Finding> {
        hosting::findings(&self.topology, self.evicts).await
    }

    /// The cursor is Redis's own, then the address of the primary that it belongs to.
    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        if cursor.is_none() {
            self.topology.refresh().await?;
        }
        let (position, address) = cursor.and_then(|cursor| cursor.split_once(' ')).unzip();
        let mut primaries = self.topology.primaries().into_iter();
        let node = primaries
            .find(|node| address.is_none_or(|address| node.address.to_string() == address))
            .ok_or_else(|| {
                StoreError::unavailable("Redis failed over during the scan; run it again")
            })?;

        let mut scan = redis::cmd("SCAN");
        scan.arg(position.unwrap_or("0")).arg(&[
            "MATCH",
            &starting_with(self.keys.prefix(kind)),
            "COUNT",
            "1000",
        ]);
        let answer = node.read(scan).await.map_err(|error| node.explain(&error))?;
        let (position, keys) =
            <(u64, Vec<Vec<u8>>)>::from_redis_value(answer).map_err(|_| errors::unexpected())?;

        let names = keys.iter().filter_map(|key| self.keys.name(kind, key));
        let node = if position == 0 { primaries.next() } else { Some(node) };
        Ok(Page::new(names.collect(), node.map(|node| format!("{position} {}", node.address))))
    }
}

/// The glob for keys that start with `prefix`, whatever characters it has.
fn starting_with(prefix: &str) -> String {
    prefix.chars().flat_map(|c| ['\\', c]).chain(['*']).collect()
}

// Redis is told lifetimes and not moments, so its clock need not agree with ours. Milliseconds
// make the way back exact.

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn millis_until(moment: Timestamp) -> u128 {
    let moment = Duration::from_secs(moment.min(cache::never()).unix());
    moment.saturating_sub(now()).as_nanos().div_ceil(1_000_000)
}

fn expiry(millis_left: u64) -> Timestamp {
    Timestamp::from_unix((now() + Duration::from_millis(millis_left.saturating_add(500))).as_secs())
}

/// Unpacks `stored`, and also packs it as a value and unpacks that.
#[cfg(feature = "_fuzzing")]
pub fn fuzz_redis(config: &Config, stored: &[u8]) -> [Result<bytes::Bytes, StoreError>; 2] {
    let packing = Packing::new(config, Kind::Session);
    let unpack = |stored: &[u8]| packing.unpack(&stored.to_vec().into());
    [unpack(stored), packing.pack(stored).and_then(|packed| unpack(&packed))]
}
