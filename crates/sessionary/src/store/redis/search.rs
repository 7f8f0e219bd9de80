//! Finding a session whose prefix is not known.

use super::topology::Topology;
use crate::{
    SessionId,
    config::{Config, ConfigError},
};

pub(in crate::store) async fn prefix_of(
    config: &Config,
    id: SessionId,
) -> Result<Option<String>, ConfigError> {
    let (redis, pattern) = (&config.store.redis, format!("*{}", id.as_str()));
    let topology = Topology::discover(redis, redis.database, config.store.timeout).await?;
    let mut prefixes = Vec::new();
    for node in topology.primaries() {
        let mut position = "0".to_owned();
        loop {
            let (next, keys) = node.scan(&position, &pattern).await?;
            let found = keys.iter().filter_map(|key| key.text()?.strip_suffix(id.as_str()));
            prefixes.extend(found.map(str::to_owned));
            position = next;
            if position == "0" {
                break;
            }
        }
    }
    // The session's lock and its retired mark end in the id too, after a longer prefix.
    Ok(prefixes.into_iter().min_by_key(String::len))
}
