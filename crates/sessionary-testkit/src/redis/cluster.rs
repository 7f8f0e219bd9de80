//! A Redis Cluster of three primaries, and changes to it.

use std::sync::LazyLock;

use super::{cli, client, driver, order, wait, with_options};
use crate::{Running, Server, free_port, output, running::Tenancy};

static CLUSTER: LazyLock<Vec<Server>> = LazyLock::new(nodes);

pub(crate) fn cluster(running: Running, tenancy: Tenancy) -> Running {
    let (running, nodes) = running.on_all(tenancy, &CLUSTER, nodes);
    driver(running, free_port()).with("SESSIONARY_REDIS_CLUSTER", nodes.join(","))
}

/// Moves every key of a dedicated Cluster, with its slot, to another node.
pub fn reshard(cluster: &mut Running) {
    let ports: Vec<_> = cluster.servers().iter().map(Server::port).collect();
    let keys: Vec<_> = ports.iter().map(|port| cli(*port, &["KEYS", "*"])).collect();
    for key in keys.iter().flat_map(|keys| keys.lines()) {
        Migration::start(cluster, key).finish();
    }
}

/// A slot whose keys have moved to the next node, while the slot itself has not: clients get `ASK`.
#[derive(Debug)]
pub struct Migration {
    slot: String,
    target: String,
    /// The target first, then the source.
    ports: Vec<u16>,
}

impl Migration {
    /// Moves the keys in the slot of `key`, on a dedicated Cluster.
    pub fn start(cluster: &mut Running, key: &str) -> Self {
        // A node that has just been restarted does not say who owns a slot.
        let nodes = &*cluster.servers();
        wait("the cluster", || nodes.iter().all(is_up));
        let mut ports: Vec<_> = nodes.iter().map(Server::port).collect();
        while cli(ports[1], &["EXISTS", key]).starts_with("MOVED") {
            ports.rotate_left(1);
        }
        let (to, from) = (ports[0], ports[1]);
        let slot = cli(to, &["CLUSTER", "KEYSLOT", key]);
        let [target, source] = [to, from].map(|port| cli(port, &["CLUSTER", "MYID"]));
        order(to, &format!("CLUSTER SETSLOT {slot} IMPORTING {source}"));
        order(from, &format!("CLUSTER SETSLOT {slot} MIGRATING {target}"));
        let keys = cli(from, &["CLUSTER", "GETKEYSINSLOT", &slot, "10000"]);
        let migrate = ["MIGRATE", "127.0.0.1", &to.to_string(), "", "0", "60000", "KEYS"];
        output(client(from).args(migrate).args(keys.lines()));
        Self { slot, target, ports }
    }

    /// Hands the slot over: clients get `MOVED`.
    pub fn finish(self) {
        let Self { slot, target, ports } = self;
        for port in &ports {
            order(*port, &format!("CLUSTER SETSLOT {slot} NODE {target}"));
        }
        // Until the nodes know of each other's new epochs, they could undo the next move.
        let epoch = |port: &u16| {
            let info = cli(*port, &["CLUSTER", "INFO"]);
            info.lines().find(|line| line.starts_with("cluster_current_epoch")).map(str::to_owned)
        };
        wait("the nodes to agree", || ports.iter().all(|port| epoch(port) == epoch(&ports[0])));
    }
}

/// Gives the first node of a dedicated Cluster a replica, kills the node, and promotes the replica
/// to its place.
pub fn replace_first_node(cluster: &mut Running) {
    let (replica, bus) = node();
    let port = replica.port();
    for node in cluster.servers() {
        order(node.port(), &format!("CLUSTER MEET 127.0.0.1 {port} {bus}"));
    }
    wait("the new node", || is_up(&replica));
    let first = &mut cluster.servers()[0];
    let id = cli(first.port(), &["CLUSTER", "MYID"]);
    order(port, &format!("CLUSTER REPLICATE {id}"));
    wait("the copy", || cli(port, &["INFO", "replication"]).contains("link_status:up"));
    *first = replica;
    order(port, "CLUSTER FAILOVER TAKEOVER");
}

/// A node with no slots, and the port on which it talks to other nodes.
fn node() -> (Server, u16) {
    let bus = free_port();
    (with_options(format!("--cluster-enabled yes --cluster-port {bus}")), bus)
}

fn is_up(node: &Server) -> bool {
    let info = cli(node.port(), &["CLUSTER", "INFO"]);
    info.contains("cluster_state:ok") && info.contains("cluster_slots_ok:16384")
}

fn nodes() -> Vec<Server> {
    let nodes = ["0 5460", "5461 10922", "10923 16383"].map(|slots| {
        let (node, bus) = node();
        order(node.port(), &format!("CLUSTER ADDSLOTSRANGE {slots}"));
        order(node.port(), &format!("CLUSTER SET-CONFIG-EPOCH {bus}"));
        (node, bus)
    });
    for (index, (node, bus)) in nodes.iter().enumerate() {
        for (earlier, _) in &nodes[..index] {
            order(earlier.port(), &format!("CLUSTER MEET 127.0.0.1 {} {bus}", node.port()));
        }
    }
    wait("the cluster", || nodes.iter().all(|(node, _)| is_up(node)));
    nodes.map(|(node, _)| node).into()
}
