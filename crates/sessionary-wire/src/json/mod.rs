//! JSON as PHP's `json_encode` and `json_decode` treat it.

mod decode;
mod encode;

pub(crate) use self::{
    decode::{decode, decode_exactly},
    encode::encode,
};

/// The bytes that PHP writes in a string as they are.
const PLAIN: [bool; 256] = {
    let mut plain = [false; 256];
    let mut byte = b' ';
    while byte.is_ascii() {
        plain[byte as usize] = !matches!(byte, b'"' | b'\\' | b'/');
        byte += 1;
    }
    plain
};

/// How many bytes at the start need no escape.
#[inline]
fn plain_len(bytes: &[u8]) -> usize {
    bytes.iter().position(|byte| !PLAIN[usize::from(*byte)]).unwrap_or(bytes.len())
}
