//! The input is a byte, and a value as a store holds it. The byte is the flags of a memcached item,
//! and its two lowest pairs of bits are also the serializer and the compression of phpredis.

use std::sync::LazyLock;

use sessionary::{
    Config,
    config::{RedisCompression::*, RedisSerializer::*},
    store::{fuzz_memcached, fuzz_redis},
};

const MAX_PAYLOAD: usize = 1 << 16;

/// What a payload of that size can come to when it is encrypted.
const LIMIT: usize = 2 * MAX_PAYLOAD + 1024;

static DEFAULTS: LazyLock<Config> = LazyLock::new(|| Config::new(""));

pub(super) fn run(input: &[u8]) {
    // A longer one could pass the limit without being compressed at all.
    let Some((&flags, stored)) = input.split_first().filter(|_| input.len() <= LIMIT / 8) else {
        return;
    };
    let expanded = fuzz_memcached(flags.into(), stored, LIMIT);
    assert!(expanded.is_none_or(|value| value.len() <= LIMIT));

    let (mut config, choice) = (DEFAULTS.clone(), usize::from(flags));
    let serializer = [None, Some(Php), Some(Igbinary), Some(Json)][choice & 3];
    config.max_payload = MAX_PAYLOAD;
    config.store.redis.serializer = serializer;
    config.store.redis.compression = [None, Some(Lzf), Some(Zstd), Some(Lz4)][choice >> 2 & 3];
    let [unpacked, round_trip] = fuzz_redis(&config, stored);
    assert!(unpacked.unwrap_or_default().len() <= LIMIT);
    match round_trip {
        Ok(value) => assert_eq!(value, stored),
        Err(_) => assert!(serializer == Some(Json) && str::from_utf8(stored).is_err()),
    }
}
