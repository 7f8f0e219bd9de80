//! A value as PHP's memcached extension stores it: its flags say how it was compressed.

use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_zlib_with_limit};

use crate::store::cache::expand::{self, Undecodable};

/// Zero for a string.
const PHP_TYPE: u32 = 0b1111;
const COMPRESSED: u32 = 16;
const ZLIB: u32 = 32;
const FASTLZ: u32 = 64;
const ZSTD: u32 = 128;

pub(super) fn decode(flags: u32, stored: Vec<u8>, limit: usize) -> Result<Vec<u8>, Undecodable> {
    if flags & PHP_TYPE != 0 {
        return Err(Undecodable::Damaged);
    }
    if flags & COMPRESSED == 0 {
        return Ok(stored);
    }
    let (length, body) = stored.split_first_chunk().ok_or(Undecodable::Damaged)?;
    let value = match flags & (ZLIB | FASTLZ | ZSTD) {
        FASTLZ => expand::lzf(body, body.first().is_some_and(|byte| byte >> 5 == 1), limit),
        ZSTD => expand::zstd(body, limit),
        ZLIB => {
            decompress_to_vec_zlib_with_limit(body, limit).map_err(|error| match error.status {
                TINFLStatus::HasMoreOutput => Undecodable::TooLarge,
                _ => Undecodable::Damaged,
            })
        }
        _ => Err(Undecodable::Damaged),
    }?;
    let is_whole = value.len() == u32::from_le_bytes(*length) as usize;
    is_whole.then_some(value).ok_or(Undecodable::Damaged)
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
    use ruzstd::encoding::{CompressionLevel, compress_to_vec};

    use super::*;

    const VALUE: [u8; 300] = [b'a'; 300];

    fn samples() -> [(u32, Vec<u8>); 4] {
        [
            (ZLIB, miniz_oxide::deflate::compress_to_vec_zlib(&VALUE, 6)),
            (ZSTD, compress_to_vec(&VALUE[..], CompressionLevel::Fastest)),
            (FASTLZ, vec![0, b'a', 0xe0, 255, 0, 0xe0, 26, 0]),
            (FASTLZ, vec![0x20, b'a', 0xe0, 255, 35, 0]),
        ]
        .map(|(method, body)| (COMPRESSED | method, [&300_u32.to_le_bytes(), &body[..]].concat()))
    }

    #[test]
    fn each_compression_expands_up_to_the_limit_and_no_further() {
        for (flags, stored) in samples() {
            assert_eq!(decode(flags, stored.clone(), 300), Ok(VALUE.into()));
            assert_eq!(decode(flags, stored, 299), Err(Undecodable::TooLarge));
        }
    }

    #[test]
    fn a_value_that_is_cut_short_or_is_no_string_is_damaged() {
        for (flags, stored) in samples() {
            assert_eq!(decode(flags, stored[..7].into(), 300), Err(Undecodable::Damaged));
            assert_eq!(decode(flags | 4, stored, 300), Err(Undecodable::Damaged));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_damaged_value_is_refused_or_stays_within_the_limit(
            damage in vec(any::<(Index, u8)>(), 1..10),
            tail in vec(any::<u8>(), 0..40),
        ) {
            for (flags, mut stored) in samples() {
                stored.extend(&tail);
                for (at, byte) in &damage {
                    *at.get_mut(&mut stored) = *byte;
                    prop_assert!(decode(flags, stored.clone(), 1000).unwrap_or_default().len() <= 1000);
                }
            }
        }
    }
}
