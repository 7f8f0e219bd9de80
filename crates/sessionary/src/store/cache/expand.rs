//! The decompressors that PHP's Redis and memcached extensions share, bounded by their output.

use std::io::Read;

use ruzstd::decoding::StreamingDecoder;

use crate::store::StoreError;

/// Why stored bytes gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Undecodable {
    Damaged,
    TooLarge,
}

impl Undecodable {
    /// The error to report. `damaged` says which form was expected.
    pub(crate) fn explain(self, damaged: &str) -> StoreError {
        match self {
            Self::Damaged => StoreError::Unreadable(damaged.to_owned()),
            Self::TooLarge => StoreError::TooLarge(
                "a compressed record expands to more than SESSIONARY_MAX_PAYLOAD allows".to_owned(),
            ),
        }
    }
}

/// The most that a record may expand to. Encryption encodes a payload in base64 twice, which
/// makes it 16/9 as long, and adds a few hundred bytes.
pub(crate) fn limit(max_payload: usize) -> usize {
    max_payload.saturating_mul(2).saturating_add(1024)
}

/// Expands one Zstandard frame.
pub(crate) fn zstd(input: &[u8], limit: usize) -> Result<Vec<u8>, Undecodable> {
    // The decoder allocates the window that the frame asks for. The format tells every decoder
    // to allow 8 MiB.
    let limit = limit as u64;
    let decoder = StreamingDecoder::new_with_max_window_size(input, limit.max(8 << 20))
        .map_err(|_| Undecodable::Damaged)?;
    let mut output = Vec::new();
    match decoder.take(limit.saturating_add(1)).read_to_end(&mut output) {
        Ok(length) if length as u64 > limit => Err(Undecodable::TooLarge),
        Ok(_) => Ok(output),
        Err(_) => Err(Undecodable::Damaged),
    }
}

/// Expands LZF, which is also FastLZ's level 1. With `far`, reads FastLZ's level 2, which marks
/// its first byte and has escapes for longer and more distant matches.
pub(crate) fn lzf(input: &[u8], far: bool, limit: usize) -> Result<Vec<u8>, Undecodable> {
    let mut input = Cursor(input);
    let mut output = Vec::new();
    while let Ok(mut control) = input.byte() {
        if far && output.is_empty() {
            control &= 31;
        }
        if control < 32 {
            output.extend_from_slice(input.take(control + 1)?);
        } else {
            let (length, distance) = input.back_reference(control, far)?;
            let start = output.len().checked_sub(distance);
            let start = start.ok_or(Undecodable::Damaged)?;
            let end = output.len().saturating_add(length);
            if end > limit {
                return Err(Undecodable::TooLarge);
            }
            // A match may run on into the bytes that it is producing.
            while output.len() < end {
                let step = (end - output.len()).min(output.len() - start);
                output.extend_from_within(start..start + step);
            }
        }
        if output.len() > limit {
            return Err(Undecodable::TooLarge);
        }
    }
    Ok(output)
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], Undecodable> {
        self.0.split_off(..length).ok_or(Undecodable::Damaged)
    }

    fn byte(&mut self) -> Result<usize, Undecodable> {
        Ok(self.take(1)?[0].into())
    }

    /// The length and the distance of the match that `control` begins.
    fn back_reference(&mut self, control: usize, far: bool) -> Result<(usize, usize), Undecodable> {
        let mut length = (control >> 5) + 2;
        let mut more = control >> 5 == 7;
        while more {
            let extra = self.byte()?;
            length = length.saturating_add(extra);
            more = far && extra == 255;
        }
        let mut distance = (control & 31) << 8 | self.byte()?;
        if far && distance == 8191 {
            distance += self.byte()? << 8 | self.byte()?;
        }
        Ok((length, distance + 1))
    }
}
