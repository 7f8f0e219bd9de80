//! Finding a session whose prefix is not known.

use redis::FromRedisValue;

use super::{errors, topology::Topology};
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
        let mut position = 0;
        loop {
            let mut scan = redis::cmd("SCAN");
            scan.arg(position).arg(&["MATCH", &pattern, "COUNT", "1000"]);
            let answer = node.read(scan).await.map_err(|error| node.explain(&error))?;
            let (next, keys) =
                <(u64, Vec<String>)>::from_redis_value(answer).map_err(|_| errors::unexpected())?;
            prefixes.extend(
                keys.iter().filter_map(|key| key.strip_suffix(id.as_str())).map(str::to_owned),
            );
            position = next;
            if position == 0 {
                break;
            }
        }
    }
    // The session's lock and its retired mark end in the id too, after a longer prefix.
    Ok(prefixes.into_iter().min_by_key(String::len))
}
