//! Which server is the primary for a key: the only one, the one Sentinel names, or its slot's.

use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use crc::{CRC_16_XMODEM, Crc, Table};
use parking_lot::{Mutex, RwLock};

use super::{
    dialer::{Address, Dialer},
    errors,
    node::Node,
    resp::Value,
};
use crate::{config::RedisConfig, store::cache::Failure};

const LAST_SLOT: u16 = 16383;
const CLUSTER: &str = "SESSIONARY_REDIS_CLUSTER";
const SENTINELS: &str = "SESSIONARY_REDIS_SENTINELS";

#[derive(PartialEq, Eq)]
pub(super) enum Shape {
    Single,
    Sentinel { service: String },
    Cluster,
}

pub(super) struct Topology {
    pub(super) shape: Shape,
    /// Whether what looks like one server has refused a script for keys in several slots.
    pub(super) has_shards: AtomicBool,
    pub(super) dialer: Arc<Dialer>,
    /// The last slot of each range and its primary, in order.
    ranges: RwLock<Vec<(u16, Arc<Node>)>>,
    /// The servers in use, so that each has one connection.
    nodes: Mutex<Vec<Arc<Node>>>,
    /// The Sentinels or nodes that the settings list, the one that last answered first. Whoever
    /// is asking them holds the lock.
    guides: Arc<tokio::sync::Mutex<Vec<Arc<Node>>>>,
}

impl Topology {
    pub(super) async fn discover(
        config: &RedisConfig,
        database: u32,
        timeout: Duration,
    ) -> Result<Arc<Self>, Failure> {
        let (address, mut dialer) = Dialer::new(config, database, timeout)?;
        let (shape, guides) = match (&config.cluster[..], &config.sentinels[..]) {
            ([], []) => (Shape::Single, Vec::new()),
            (nodes, []) => {
                (dialer.setting, dialer.database, dialer.is_cluster) = (CLUSTER, 0, true);
                (Shape::Cluster, guides(nodes, dialer.clone())?)
            }
            ([], sentinels) => {
                dialer.setting = SENTINELS;
                let mut guide = dialer.clone();
                guide.credentials = "SESSIONARY_REDIS_SENTINEL_PASSWORD";
                guide.username.clone_from(&config.sentinel_username);
                guide.password.clone_from(&config.sentinel_password);
                guide.database = 0;
                dialer.check_role = true;
                let service = config.sentinel_service.clone();
                (Shape::Sentinel { service }, guides(sentinels, guide)?)
            }
            _ => {
                return Err(Failure::setting(CLUSTER, format!("set it or {SENTINELS}, not both")));
            }
        };
        let topology = Self {
            shape,
            has_shards: AtomicBool::default(),
            dialer: Arc::new(dialer),
            ranges: RwLock::default(),
            nodes: Mutex::default(),
            guides: Arc::new(guides.into()),
        };
        if topology.shape == Shape::Single {
            topology.adopt(vec![(LAST_SLOT, address)]);
        }
        topology.refresh().await?;
        Ok(Arc::new(topology))
    }

    /// Only a cluster asks for the `key`.
    pub(super) fn primary<K: AsRef<[u8]>>(
        self: &Arc<Self>,
        key: impl FnOnce() -> K,
    ) -> Result<Arc<Node>, Failure> {
        let slot = match self.shape {
            Shape::Single => 0,
            Shape::Cluster => slot(key().as_ref()),
            // A deposed primary goes on taking writes for a while, and gives no sign of it.
            Shape::Sentinel { .. } => {
                self.refresh_soon();
                0
            }
        };
        let ranges = self.ranges.read();
        let range = ranges.get(ranges.partition_point(|(last, _)| *last < slot));
        let (_, node) = range.or(ranges.last()).ok_or_else(errors::unexpected)?;
        Ok(Arc::clone(node))
    }

    /// Every primary, in the order of their addresses.
    pub(super) fn primaries(&self) -> Vec<Arc<Node>> {
        let mut nodes: Vec<_> =
            self.ranges.read().iter().map(|(_, node)| Arc::clone(node)).collect();
        nodes.sort_by(|a, b| a.address.cmp(&b.address));
        nodes.dedup_by(|a, b| a.address == b.address);
        nodes
    }

    pub(super) fn node(&self, address: Address) -> Arc<Node> {
        let mut nodes = self.nodes.lock();
        if let Some(known) = nodes.iter().find(|node| node.address == address) {
            return Arc::clone(known);
        }
        Arc::clone(nodes.push_mut(Node::new(address, &self.dialer)))
    }

    pub(super) async fn refresh(&self) -> Result<(), Failure> {
        self.ask_around(&mut self.guides.lock().await).await
    }

    /// Refreshes in the background, unless that was done a moment ago.
    pub(super) fn refresh_soon(self: &Arc<Self>) {
        if self.shape != Shape::Single
            && let Ok(mut guides) = Arc::clone(&self.guides).try_lock_owned()
        {
            let topology = Arc::clone(self);
            tokio::spawn(async move {
                if let Err(failure) = topology.ask_around(&mut guides).await {
                    tracing::warn!(error = %failure, "cannot learn which Redis server is the primary");
                }
                tokio::time::sleep(Duration::from_millis(250)).await;
            });
        }
    }

    async fn ask_around(&self, guides: &mut [Arc<Node>]) -> Result<(), Failure> {
        let mut outcome = Ok(());
        for _ in 0..guides.len() {
            outcome = self.ask(&guides[0]).await;
            if outcome.is_ok() {
                return outcome;
            }
            guides.rotate_left(1);
        }
        // A cluster may outlive every node that the settings list.
        if self.shape == Shape::Cluster {
            for node in self.primaries() {
                if self.ask(&node).await.is_ok() {
                    return Ok(());
                }
            }
        }
        outcome
    }

    async fn ask(&self, guide: &Node) -> Result<(), Failure> {
        let question: &[&str] = match &self.shape {
            Shape::Sentinel { service } => &["SENTINEL", "get-master-addr-by-name", service],
            _ => &["CLUSTER", "SLOTS"],
        };
        let (setting, at) = (self.dialer.setting, &guide.address);
        let answer = guide.read(question).await.map_err(|error| match error.code() {
            Some("ERR") => {
                Failure::setting(setting, format!("{at} is another kind of Redis server"))
            }
            _ => guide.explain(&error),
        })?;
        self.adopt(match (&self.shape, answer) {
            (Shape::Sentinel { service }, Value::Nil) => {
                let problem = format!("the Sentinel at {at} watches nothing called {service:?}");
                return Err(Failure::setting("SESSIONARY_REDIS_SENTINEL_SERVICE", problem));
            }
            (Shape::Sentinel { .. }, answer) => {
                vec![(LAST_SLOT, address(&answer).ok_or_else(errors::unexpected)?)]
            }
            (_, answer) => {
                slot_ranges(&answer, at).filter(|ranges| !ranges.is_empty()).ok_or_else(|| {
                    Failure::outage(setting, format!("Redis at {at} knows of no slots"))
                })?
            }
        });
        Ok(())
    }

    fn adopt(&self, mut ranges: Vec<(u16, Address)>) {
        ranges.sort();
        let ranges = ranges.into_iter().map(|(last, address)| (last, self.node(address)));
        *self.ranges.write() = ranges.collect();
        self.nodes.lock().retain(|node| Arc::strong_count(node) > 1);
    }
}

fn guides(addresses: &[String], dialer: Dialer) -> Result<Vec<Arc<Node>>, Failure> {
    let dialer = Arc::new(dialer);
    let guide = |text: &String| match Address::parse(text) {
        Some(address) => Ok(Node::new(address, &dialer)),
        None => {
            Err(Failure::setting(dialer.setting, "expected host:port, with commas between several"))
        }
    };
    addresses.iter().map(guide).collect()
}

/// Reads the answer to `CLUSTER SLOTS`: for each range its ends, its primary, then its replicas.
fn slot_ranges(answer: &Value, origin: &Address) -> Option<Vec<(u16, Address)>> {
    let range = |range: &Value| match range.list()? {
        [_, last, primary, ..] => Some((last.number()?, address(primary)?.seen_from(origin))),
        _ => None,
    };
    answer.list()?.iter().map(range).collect()
}

fn address(answer: &Value) -> Option<Address> {
    let [host, port, ..] = answer.list()? else {
        return None;
    };
    Some(Address::tcp(host.text().unwrap_or_default(), port.number()?))
}

/// A key's slot. If it has text between braces, only that counts.
fn slot(key: &[u8]) -> u16 {
    static HASH: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_XMODEM);
    let tag = memchr::memchr(b'{', key).and_then(|open| {
        let rest = &key[open + 1..];
        Some(&rest[..rest.iter().position(|byte| *byte == b'}')?])
    });
    HASH.checksum(tag.filter(|tag| !tag.is_empty()).unwrap_or(key)) & LAST_SLOT
}
