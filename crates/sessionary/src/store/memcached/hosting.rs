//! What the servers say about themselves.

use std::time::Duration;

use futures_util::future::try_join_all;

use super::{connection::Stats, pool::Pool};
use crate::{
    config::hosts::is_local,
    store::{Finding, cache::Failure},
};

/// Servers whose ages differ by fewer seconds were started together.
const TOGETHER: u64 = 10;

/// Whether a session that lasts for `lifetime` may have outlived its user's list of devices: by an
/// eviction, or by the restart of one server among several.
pub(super) async fn has_evicted(pools: &[Pool], lifetime: Duration) -> Result<bool, Failure> {
    let all = try_join_all(pools.iter().map(|pool| pool.stats(""))).await?;
    let each = |name| all.iter().map(move |stats| stats.get(name)?.parse::<u64>().ok());
    let ages = || each("uptime").flatten();
    let has_restarted = ages().min().zip(ages().max()).is_some_and(|(youngest, oldest)| {
        youngest < lifetime.as_secs().saturating_mul(2) && oldest - youngest > TOGETHER
    });
    Ok(has_restarted || each("evictions").any(|count| count != Some(0)))
}

pub(super) async fn findings(pools: &[Pool]) -> Vec<Finding> {
    const CURE: &str = "where that matters, use the redis or database driver";
    let mut findings =
        vec![Finding::risk("memcached keeps nothing on disk", "a restart signs users out", CURE)];
    let all = try_join_all(pools.iter().map(|pool| pool.stats("settings"))).await;
    let refuses = |it: &Stats| it.get("evictions").is_some_and(|evictions| evictions == "off");
    findings.push(match all.iter().flatten().any(refuses) {
        true => Finding::risk(
            "memcached runs with -M",
            "when it is full nobody can sign in, sign out or be revoked",
            "start it without -M, and with enough memory (-m)",
        ),
        false => Finding::risk(
            "memcached evicts when it is full",
            "users are then signed out early, and each revocation reads every session to find the user's",
            "give it enough memory (-m)",
        ),
    });
    let remote = pools.iter().map(Pool::host).find(|host| !is_local(host));
    findings.extend(remote.map(|host| {
        Finding::risk(
            format!("the connection to {host:?} is not encrypted"),
            "whoever is on the network can read or forge sessions",
            "keep it on a private network, and set SESSION_ENCRYPT=true",
        )
    }));
    findings
}
