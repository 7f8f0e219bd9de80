//! PHP's serialized string, which Laravel puts around records and old cookies.

/// Writes `bytes` as PHP serializes a string.
///
/// ```
/// assert_eq!(sessionary_wire::wrap(b"abc"), br#"s:3:"abc";"#);
/// ```
pub fn wrap(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len() + 16);
    out.extend_from_slice(b"s:");
    out.extend_from_slice(itoa::Buffer::new().format(bytes.len()).as_bytes());
    out.extend_from_slice(b":\"");
    out.extend_from_slice(bytes);
    out.extend_from_slice(b"\";");
    out
}

/// Undoes [`wrap`]. `None` unless `bytes` is exactly one serialized string.
///
/// ```
/// assert_eq!(sessionary_wire::unwrap(br#"s:3:"abc";"#), Some(&b"abc"[..]));
/// assert_eq!(sessionary_wire::unwrap(br#"s:4:"abc";"#), None);
/// ```
pub fn unwrap(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.strip_prefix(b"s:")?;
    let (digits, rest) = rest.split_at(rest.iter().position(|byte| !byte.is_ascii_digit())?);
    let inner = rest.strip_prefix(b":\"")?.strip_suffix(b"\";")?;
    let add = |sum: usize, digit: &u8| sum.checked_mul(10)?.checked_add(usize::from(digit - b'0'));
    (!digits.is_empty() && digits.iter().try_fold(0, add) == Some(inner.len())).then_some(inner)
}
