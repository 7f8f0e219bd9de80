//! Lower-case hexadecimal, which is the only kind that Laravel writes or accepts.

const DIGITS: &[u8; 16] = b"0123456789abcdef";

fn pair(byte: u8) -> [u8; 2] {
    [DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]
}

pub(crate) fn write(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend(bytes.iter().flat_map(|byte| pair(*byte)));
}

/// The digits of a SHA-256 hash.
pub(crate) fn of_hash(hash: [u8; 32]) -> [u8; 64] {
    let mut digits = [0; 64];
    for (place, byte) in digits.as_chunks_mut().0.iter_mut().zip(hash) {
        *place = pair(byte);
    }
    digits
}
