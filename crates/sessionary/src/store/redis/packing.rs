//! A value as Laravel and phpredis leave it in Redis: wrapped, then serialized, then compressed.

use std::borrow::Cow;

use bytes::Bytes;
use sessionary_wire::{unwrap, wrap};

use super::compression;
use crate::{
    config::{Config, RedisCompression, RedisSerializer},
    store::{
        Kind, StoreError,
        cache::expand::{self, Undecodable},
    },
};

const IGBINARY: [u8; 4] = [0, 0, 0, 2];

/// The steps that one kind of value goes through.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Packing {
    wrapped: bool,
    serializer: Option<RedisSerializer>,
    compression: Option<RedisCompression>,
    limit: usize,
}

impl Packing {
    pub(super) fn new(config: &Config, kind: Kind) -> Self {
        let redis = &config.store.redis;
        let leaves_it_to_phpredis = redis.serializer.is_some() && config.laravel.at_least(11, 39);
        match kind {
            Kind::Mark => Self::default(),
            Kind::Session | Kind::Lock => Self {
                wrapped: kind == Kind::Session && !leaves_it_to_phpredis,
                serializer: redis.serializer,
                compression: redis.compression,
                limit: expand::limit(config.max_payload),
            },
        }
    }

    pub(super) fn pack<'a>(&self, value: &'a [u8]) -> Result<Cow<'a, [u8]>, StoreError> {
        let mut value = Cow::Borrowed(value);
        if self.wrapped {
            value = wrap(&value).into();
        }
        if let Some(serializer) = self.serializer {
            value = serialize(serializer, &value)?.into();
        }
        if let Some(method) = self.compression {
            value = compression::compress(method, &value)?.into();
        }
        Ok(value)
    }

    pub(super) fn unpack(&self, stored: &Bytes) -> Result<Bytes, StoreError> {
        self.undo(stored.clone()).map_err(|why| {
            why.explain(
                "it is not in the form that SESSIONARY_REDIS_SERIALIZER, \
                 SESSIONARY_REDIS_COMPRESSION and LARAVEL_VERSION describe; \
                 set them as the Laravel app has them",
            )
        })
    }

    fn undo(&self, mut value: Bytes) -> Result<Bytes, Undecodable> {
        if let Some(method) = self.compression {
            match compression::decompress(method, &value, self.limit) {
                Ok(expanded) => value = expanded.into(),
                // Like phpredis, read on what was stored before compression was turned on.
                Err(Undecodable::Damaged) => {}
                Err(too_large) => return Err(too_large),
            }
        }
        if let Some(serializer) = self.serializer {
            value = deserialize(serializer, &value).ok_or(Undecodable::Damaged)?;
        }
        if self.wrapped {
            value = value.slice_ref(unwrap(&value).ok_or(Undecodable::Damaged)?);
        }
        Ok(value)
    }
}

fn serialize(serializer: RedisSerializer, value: &[u8]) -> Result<Vec<u8>, StoreError> {
    match serializer {
        RedisSerializer::Php => Ok(wrap(value)),
        RedisSerializer::Igbinary => {
            let length = compression::length(value)?.to_be_bytes();
            let (tag, length) = match value.len() {
                0 => (0x0d, &length[4..]),
                1..=0xff => (0x11, &length[3..]),
                0x100..=0xffff => (0x12, &length[2..]),
                _ => (0x13, &length[..]),
            };
            Ok([&IGBINARY, &[tag][..], length, value].concat())
        }
        RedisSerializer::Json => str::from_utf8(value)
            .ok()
            .and_then(|text| serde_json::to_vec(text).ok())
            .ok_or_else(|| {
                StoreError::Misconfigured(
                    "SESSIONARY_REDIS_SERIALIZER: json cannot hold a session with bytes that are \
                     not UTF-8; choose another serializer, or set SESSION_ENCRYPT"
                        .to_owned(),
                )
            }),
    }
}

fn deserialize(serializer: RedisSerializer, stored: &Bytes) -> Option<Bytes> {
    match serializer {
        RedisSerializer::Php => Some(stored.slice_ref(unwrap(stored)?)),
        RedisSerializer::Igbinary => {
            let (tag, rest) = stored.strip_prefix(&IGBINARY)?.split_first()?;
            let (length, value) = rest.split_at_checked(match tag {
                0x0d => 0,
                0x11 => 1,
                0x12 => 2,
                0x13 => 4,
                _ => return None,
            })?;
            let length = length.iter().fold(0, |n, byte| n << 8 | usize::from(*byte));
            (length == value.len()).then(|| stored.slice_ref(value))
        }
        RedisSerializer::Json => Some(serde_json::from_slice::<String>(stored).ok()?.into()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, option, prelude::*, sample::select, test_runner::RngSeed};

    use super::*;

    const LIMIT: usize = 1 << 16;

    fn packings() -> impl Strategy<Value = Packing> {
        use {RedisCompression::*, RedisSerializer::*};
        let serializers = option::of(select(vec![Php, Igbinary, Json]));
        let compressions = option::of(select(vec![Lzf, Zstd, Lz4]));
        (any::<bool>(), serializers, compressions).prop_map(|(wrapped, serializer, compression)| {
            Packing { wrapped, serializer, compression, limit: LIMIT }
        })
    }

    /// Text with repeats near and far, so that every kind of match occurs.
    fn texts() -> impl Strategy<Value = Vec<u8>> {
        vec(("[a-c\"é]{0,40}", 1..20_usize), 0..20).prop_map(|runs| {
            let runs = runs.iter().map(|(text, times)| text.repeat(*times));
            runs.collect::<String>().into_bytes()
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_packed_unpacks(packing in packings(), value in texts()) {
            let stored = Bytes::from(packing.pack(&value)?.into_owned());
            prop_assert_eq!(packing.unpack(&stored)?, value);
        }

        #[test]
        fn a_damaged_value_is_refused_or_stays_within_the_limit(
            packing in packings(),
            value in texts(),
            damage in vec(any::<(prop::sample::Index, u8)>(), 1..20),
        ) {
            let mut stored = packing.pack(&value)?.into_owned();
            stored.push(0);
            for (at, byte) in damage {
                *at.get_mut(&mut stored) = byte;
                if let Ok(value) = packing.unpack(&Bytes::copy_from_slice(&stored[..stored.len() - 1])) {
                    prop_assert!(value.len() <= LIMIT);
                }
            }
        }

        #[test]
        fn a_value_that_expands_past_the_limit_is_too_large(packing in packings()) {
            prop_assume!(packing.compression.is_some());
            let stored = Bytes::from(packing.pack(&[b'a'; 101])?.into_owned());
            let unpacked = Packing { limit: 100, ..packing }.unpack(&stored);
            prop_assert!(matches!(unpacked, Err(StoreError::TooLarge(_))));
        }
    }
}
