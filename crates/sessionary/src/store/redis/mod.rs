//! The `redis` driver: one server, a primary that Sentinel names, or a Cluster.

mod compression;
mod connection;
mod deliver;
mod dialer;
mod errors;
mod hosting;
mod loads;
mod node;
mod packing;
mod replacements;
mod resp;
mod script;
mod search;
mod security;
mod topology;
mod wire;

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures_util::future::join_all;

pub(super) use self::search::prefix_of;
use self::{
    deliver::deliver,
    loads::Found,
    node::Effect,
    packing::Packing,
    replacements::{Outcome, Replacement, Replacements},
    resp::{Commands, Value},
    script::Swap,
    topology::{Shape, Topology},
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
        loads::load(&store.topology, &store.keys, &probe).await?;
        if config.store.prepare && purpose == Purpose::Sessions {
            store.replacements.look_for_ifeq(&store.topology, store.keys.full(probe[0])).await;
        }
        Ok(store)
    }

    fn entry(&self, kind: Kind, found: Found) -> Result<Entry, StoreError> {
        let stored = found.stored;
        let expires_at = found.millis_left.map_or_else(cache::never, expiry);
        Ok(Entry::new(self.packing(kind).unpack(&stored)?, expires_at).with_version(stored))
    }

    /// An answer for each entry: 1 if it is there. On a cluster, they must share a slot.
    async fn expire(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<Vec<Value>, StoreError> {
        let request = |commands: &mut Commands| {
            for (key, expires_at) in entries {
                commands
                    .begin(3)
                    .word("PEXPIRE")
                    .joined(self.keys.prefix(key.kind), key.name.as_bytes());
                commands.number(millis_until(*expires_at));
            }
        };
        let node = self.topology.primary(|| self.keys.full(entries[0].0))?;
        Ok(deliver(&self.topology, node, &request, Effect::Writes).await?)
    }

    async fn swap_alone(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let (value, millis) = match new {
            Some(new) => (self.packing(key.kind).pack(new.value)?, millis_until(new.expires_at)),
            None => Default::default(),
        };
        let swap = Swap {
            key: &self.keys.full(key),
            expected: expected.map(|expected| &*expected.version),
            value: &value,
            millis,
            is_vital: new.is_some_and(|new| new.is_vital),
        };
        Ok(swap.run(&self.topology).await?)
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
        let answer = loads::load(&self.topology, &self.keys, keys).await?;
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
        if let (Kind::Session, Some(expected), Some(new)) = (key.kind, expected, new)
            && let (millis @ 1.., false) = (millis_until(new.expires_at), new.is_vital)
        {
            let (name, value) = (self.keys.full(key), self.sessions.pack(new.value)?);
            let new = Replacement { key: name, expected: &expected.version, value, millis };
            match self.replacements.replace(&self.topology, new).await? {
                Outcome::Replaced => return Ok(true),
                Outcome::Conflict => return Ok(false),
                Outcome::TryAlone => {}
            }
        }
        Box::pin(self.swap_alone(key, expected, new)).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        Ok(self.expire(&[(key, expires_at)]).await? == [Value::Int(1)])
    }

    async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<(), StoreError> {
        // A redirect is for one key, and one node's fault must not keep the others' from going.
        let most = if self.topology.shape == Shape::Cluster { 1 } else { usize::MAX };
        let parts = join_all(entries.chunks(most).map(|some| self.expire(some))).await;
        parts.into_iter().try_for_each(|answers| answers.map(drop))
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

        let pattern = starting_with(self.keys.prefix(kind));
        let (position, keys) = node.scan(position.unwrap_or("0"), &pattern).await?;

        let names = keys.iter().filter_map(|key| self.keys.name(kind, key.bytes()?));
        let node = if position == "0" { primaries.next() } else { Some(node) };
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

fn millis_until(moment: Timestamp) -> u64 {
    let left = Duration::from_secs(moment.min(cache::never()).unix()).saturating_sub(now());
    left.as_secs() * 1000 + u64::from(left.subsec_nanos().div_ceil(1_000_000))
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

/// Whether `input` gives the same answers whole as in pieces of `piece` bytes.
#[cfg(feature = "_fuzzing")]
pub fn fuzz_resp(input: &[u8], piece: usize) -> bool {
    resp::parse(input, usize::MAX) == resp::parse(input, piece)
}
