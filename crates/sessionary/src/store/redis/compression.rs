//! The three compressions of phpredis, framed as it frames them.

use crc::{CRC_8_NRSC_5, Crc};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::{
    config::RedisCompression,
    store::{
        StoreError,
        cache::expand::{self, Undecodable},
    },
};

/// Guards the length before an LZ4 block.
const LENGTH_CHECK: Crc<u8> = Crc::<u8>::new(&CRC_8_NRSC_5);

/// The length of `value`, for a header.
pub(super) fn length(value: &[u8]) -> Result<u32, StoreError> {
    u32::try_from(value.len())
        .map_err(|_| StoreError::TooLarge("Redis holds 512 MiB under one key".to_owned()))
}

pub(super) fn compress(method: RedisCompression, value: &[u8]) -> Result<Vec<u8>, StoreError> {
    let length = length(value)?.to_le_bytes();
    Ok(match method {
        RedisCompression::Lzf => lzf(value),
        RedisCompression::Zstd => {
            // phpredis only reads a frame that states its content's size. The encoder leaves that
            // field out: its flag is in byte 4, and its place is after the window's size.
            let mut frame = compress_to_vec(value, CompressionLevel::Fastest);
            frame[4] |= 0b1000_0000;
            frame.splice(6..6, length);
            frame
        }
        RedisCompression::Lz4 => {
            let check = [LENGTH_CHECK.checksum(&length)];
            [&check[..], &length, &lz4_flex::block::compress(value)].concat()
        }
    })
}

pub(super) fn decompress(
    method: RedisCompression,
    stored: &[u8],
    limit: usize,
) -> Result<Vec<u8>, Undecodable> {
    match (method, stored) {
        (RedisCompression::Lzf, _) => expand::lzf(stored, false, limit),
        (RedisCompression::Zstd, _) => expand::zstd(stored, limit),
        (RedisCompression::Lz4, &[check, a, b, c, d, ref block @ ..])
            if check == LENGTH_CHECK.checksum(&[a, b, c, d]) =>
        {
            match u32::from_le_bytes([a, b, c, d]) as usize {
                // No block expands 256-fold, so this is other text whose check matched by chance.
                length if length / 256 > block.len() => Err(Undecodable::Damaged),
                length if length > limit => Err(Undecodable::TooLarge),
                length => lz4_flex::block::decompress(block, length)
                    .ok()
                    .filter(|value| value.len() == length)
                    .ok_or(Undecodable::Damaged),
            }
        }
        (RedisCompression::Lz4, _) => Err(Undecodable::Damaged),
    }
}

/// LZF: runs of up to 32 literal bytes, and matches of 3 to 264 bytes from up to 8 KiB back.
fn lzf(value: &[u8]) -> Vec<u8> {
    fn literals(output: &mut Vec<u8>, bytes: &[u8]) {
        for run in bytes.chunks(32) {
            output.push(run.len() as u8 - 1);
            output.extend_from_slice(run);
        }
    }

    let mut output = Vec::new();
    let mut last_seen = vec![0; 1 << 12];
    let (mut written, mut at) = (0, 0);
    while let Some(&[a, b, c]) = value.get(at..at + 3) {
        let hash = u32::from_le_bytes([a, b, c, 0]).wrapping_mul(0x9e37_79b1) >> 20;
        let earlier = std::mem::replace(&mut last_seen[hash as usize], at);
        let pairs = value[earlier..].iter().zip(&value[at..]).take(264);
        let length = pairs.take_while(|(old, new)| old == new).count();
        if length < 3 || !(1..=8192).contains(&(at - earlier)) {
            at += 1;
            continue;
        }
        literals(&mut output, &value[written..at]);
        let [high, low] = ((at - earlier - 1) as u16).to_be_bytes();
        match length - 2 {
            short @ ..7 => output.extend([(short as u8) << 5 | high, low]),
            long => output.extend([7 << 5 | high, (long - 7) as u8, low]),
        }
        at += length;
        written = at;
    }
    literals(&mut output, &value[written..]);
    output
}
