//! What a server says about itself: whether it evicts, and what a restart takes.

use super::{dialer::Address, node::Node, topology::Topology};
use crate::store::{Finding, cache::Failure, tls};

/// A server's answer to `INFO`. Hosts forbid `CONFIG`, and nearly all allow this.
struct Info(String);

impl Info {
    /// Empty if the server refuses to say.
    async fn of(node: &Node) -> Result<Self, Failure> {
        match node.read(&["INFO"]).await {
            Ok(answer) => {
                Ok(Self(String::from_utf8_lossy(answer.bytes().unwrap_or_default()).into()))
            }
            Err(error) if error.code().is_some() => Ok(Self(String::new())),
            Err(error) => Err(node.explain(&error)),
        }
    }

    fn text(&self, field: &str) -> Option<&str> {
        self.0.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))
    }

    fn number(&self, field: &str) -> Option<u64> {
        self.text(field)?.parse().ok()
    }

    /// The policy by which keys go when memory is short, if there is one and a limit too.
    fn eviction(&self) -> Option<&str> {
        let policy = self.text("maxmemory_policy").filter(|policy| *policy != "noeviction");
        policy.filter(|_| self.number("maxmemory") != Some(0))
    }

    fn has_evicted(&self) -> bool {
        // The count starts again after a restart or a failover, but such a server is still near full.
        let was_near_full = (self.number("used_memory_peak").zip(self.number("maxmemory")))
            .is_some_and(|(peak, limit)| peak > limit / 4 * 3);
        match self.number("evicted_keys") {
            Some(count) => count > 0 || self.eviction().is_some() && was_near_full,
            None => self.text("maxmemory_policy") != Some("noeviction"),
        }
    }
}

pub(super) async fn has_evicted(topology: &Topology) -> Result<bool, Failure> {
    for node in topology.primaries() {
        if Info::of(&node).await?.has_evicted() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// `evicts` is what the settings say.
pub(super) async fn findings(topology: &Topology, evicts: Option<bool>) -> Vec<Finding> {
    const SECURE: &str = "use rediss:// or tls://, with verifying on and a private authority in \
                          SESSIONARY_REDIS_TLS_CA";
    let mut findings = topology.dialer.unused.clone();
    let check = topology.dialer.security.as_ref().map(|security| security.check);
    for node in topology.primaries() {
        let mut found = Vec::new();
        if let Address::Tcp(host, _) = &node.address {
            found.extend(tls::exposure(host, check, SECURE));
        }
        if let Ok(info) = Info::of(&node).await {
            found.extend(eviction(&info, evicts));
            if evicts.unwrap_or_else(|| info.has_evicted() || info.eviction().is_some()) {
                found.extend(denied_scan(&node).await);
            }
            found.extend(durability(&node, &info).await);
        }
        // The nodes of a cluster are mostly set up alike.
        found.retain(|finding| !findings.contains(finding));
        findings.extend(found);
    }
    findings
}

fn eviction(info: &Info, evicts: Option<bool>) -> Option<Finding> {
    const SCAN: &str = "each revocation reads every session to find the user's";
    Some(match (info.eviction(), info.text("maxmemory_policy")) {
        (Some(policy), _) if evicts == Some(false) => Finding::risk(
            format!("SESSIONARY_REDIS_EVICTS is false, but Redis has maxmemory-policy {policy}"),
            "a revocation can miss sessions once it is full",
            "remove that setting, or set maxmemory-policy noeviction",
        ),
        (Some(policy), _) => Finding::risk(
            format!(
                "Redis has maxmemory-policy {policy}, and has evicted {} keys",
                info.number("evicted_keys").unwrap_or(0)
            ),
            format!("when it is full users are signed out early, and {SCAN}"),
            "set maxmemory-policy noeviction, on a server that holds no cache",
        ),
        _ if evicts.is_some() || !info.has_evicted() => return None,
        (None, None) => Finding::risk(
            "Redis does not say whether it evicts",
            SCAN,
            "allow this user INFO, or if it never evicts set SESSIONARY_REDIS_EVICTS=false",
        ),
        (None, Some(_)) => Finding::risk(
            "Redis has evicted keys in the past",
            SCAN,
            "run CONFIG RESETSTAT once a session's lifetime has passed since then",
        ),
    })
}

async fn denied_scan(node: &Node) -> Option<Finding> {
    node.read(&["SCAN", "0", "COUNT", "1"]).await.err()?.code().map(|_| {
        Finding::risk(
            "Redis refuses SCAN, and may evict",
            "a revocation ends the devices that are listed, and then fails",
            "allow this user SCAN",
        )
    })
}

async fn durability(node: &Node, info: &Info) -> Option<Finding> {
    const CURE: &str = "set appendonly yes and appendfsync always";
    if info.number("aof_enabled")? == 0 {
        let loss = "a crash undoes every login and logout since its last snapshot";
        return Some(Finding::risk("Redis has appendonly off", loss, CURE));
    }
    let answer = node.read(&["CONFIG", "GET", "appendfsync"]).await.ok()?;
    let when = answer.list()?.get(1)?.text()?;
    let loss = "a power cut can undo the latest logins and logouts";
    (when != "always").then(|| Finding::risk(format!("Redis has appendfsync {when}"), loss, CURE))
}
