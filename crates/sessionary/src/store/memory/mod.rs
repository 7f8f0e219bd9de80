//! The `memory` driver.

mod shard;

use std::{
    fmt,
    hash::BuildHasher,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use self::shard::{Shard, Slot};
use super::{Entry, Key, Kind, Page, Store, StoreError, Write};
use crate::{Timestamp, config::MemoryConfig};

/// Sweeps, scans and evictions lock one shard at a time: about 4,000 entries in a million.
const SHARDS: usize = 256;

/// A scan goes on to the next shard until its page has this many names.
const PAGE: usize = 256;

/// Sessions in this process's memory, gone when it stops. Clones share them.
///
/// Past its limit it drops what has expired, then the sessions nearest their expiry. Live marks and
/// locks are never dropped, so an ended session stays ended and a live one can be revoked.
///
/// ```
/// # use sessionary::store::MemoryStore;
/// let store = MemoryStore::with_limit(64 << 20);
/// ```
#[derive(Clone)]
pub struct MemoryStore(Arc<Shared>);

struct Shared {
    families: [Family; 3],
    hasher: foldhash::quality::RandomState,
    limit: usize,
}

/// The entries of one [`Kind`].
struct Family {
    shards: Box<[Shard]>,
    bytes: AtomicUsize,
}

impl MemoryStore {
    /// An empty store of at most 1 GiB.
    pub fn new() -> Self {
        Self::with_limit(MemoryConfig::default().limit)
    }

    /// An empty store of at most about `bytes`, book-keeping included.
    pub fn with_limit(bytes: usize) -> Self {
        let family = |_| Family {
            shards: (0..SHARDS).map(|_| Shard::new()).collect(),
            bytes: AtomicUsize::new(0),
        };
        Self(Arc::new(Shared {
            families: std::array::from_fn(family),
            hasher: Default::default(),
            limit: bytes,
        }))
    }

    fn family(&self, kind: Kind) -> &Family {
        &self.0.families[kind as usize]
    }

    #[inline(always)]
    fn locate(&self, key: Key<'_>) -> (&Shard, u64) {
        let hash = self.0.hasher.hash_one(key.name);
        // The table inside a shard uses the lowest and the highest bits.
        let shard = (hash >> 32) as usize % SHARDS;
        (&self.family(key.kind).shards[shard], hash)
    }

    fn bytes(&self, kinds: &[Kind]) -> usize {
        let bytes = |kind: &Kind| self.family(*kind).bytes.load(Relaxed);
        kinds.iter().map(bytes).sum()
    }

    fn is_over_limit(&self) -> bool {
        self.bytes(&[Kind::Session, Kind::Lock, Kind::Mark]) > self.0.limit
    }

    /// Refuses an entry that would not fit even with every session evicted.
    fn admit(&self, cost: usize) -> Result<(), StoreError> {
        let limit = self.0.limit;
        let Some(rest) = limit.checked_sub(cost) else {
            let problem = format!("SESSIONARY_MEMORY_LIMIT is {limit} bytes");
            return Err(StoreError::TooLarge(problem));
        };
        while self.bytes(&[Kind::Lock, Kind::Mark]) > rest {
            if self.drop_expired(Timestamp::now(), 1) == 0 {
                let problem = "its memory is full; raise SESSIONARY_MEMORY_LIMIT";
                return Err(StoreError::unavailable(problem));
            }
        }
        Ok(())
    }

    fn trim(&self) {
        let sessions = self.family(Kind::Session);
        while self.is_over_limit() {
            if self.drop_expired(Timestamp::now(), 1) > 0 {
                continue;
            }
            let occupied = sessions.shards.iter().filter_map(|shard| {
                let soonest = shard.soonest()?;
                Some((soonest, shard))
            });
            let Some((_, shard)) = occupied.min_by_key(|(soonest, _)| *soonest) else {
                return;
            };
            let evicted = shard.evict(&sessions.bytes);
            metrics::counter!("sessionary_memory_evictions_total").increment(evicted as u64);
        }
    }

    /// Clears whole shards of expired entries, until `enough` are gone.
    fn drop_expired(&self, now: Timestamp, enough: usize) -> usize {
        let mut dropped = 0;
        for family in &self.0.families {
            for shard in &family.shards {
                dropped += shard.drop_expired(now, &family.bytes);
                if dropped >= enough {
                    return dropped;
                }
            }
        }
        dropped
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").field("limit", &self.0.limit).finish_non_exhaustive()
    }
}

impl Store for MemoryStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let load = |key: &Key<'_>| {
            let (shard, hash) = self.locate(*key);
            shard.get(hash, key.name)
        };
        Ok(keys.iter().map(load).collect())
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        if let Some(write) = new {
            self.admit(Slot::cost_of(key.name.as_bytes(), write.value))?;
        }
        let (shard, hash) = self.locate(key);
        let swapped = shard.swap(hash, key.name, expected, new, &self.family(key.kind).bytes);
        self.trim();
        Ok(swapped)
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let (shard, hash) = self.locate(key);
        Ok(shard.extend(hash, key.name, expires_at))
    }

    async fn extend_all(&self, entries: &[(Key<'_>, Timestamp)]) -> Result<(), StoreError> {
        for (key, expires_at) in entries {
            self.extend(*key, *expires_at).await?;
        }
        Ok(())
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        Ok(self.drop_expired(now, limit))
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let first = cursor.map_or(0, |cursor| cursor.parse().unwrap_or(SHARDS));
        let mut names = Vec::new();
        for (index, shard) in self.family(kind).shards.iter().enumerate().skip(first) {
            if names.len() >= PAGE {
                return Ok(Page::new(names, Some(index.to_string())));
            }
            shard.list(&mut names);
        }
        Ok(Page::new(names, None))
    }
}
