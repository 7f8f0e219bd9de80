//! Laravel's envelope: base64 of a JSON object with `iv`, `value`, `mac` and `tag`.

use base64::{
    Engine,
    engine::{self, DecodePaddingMode, GeneralPurposeConfig},
};
use constant_time_eq::constant_time_eq;

use super::{
    Cipher, DecryptError,
    key::{AppKey, Iv, Tag},
};
use crate::hex;

/// Writes padding, and reads with or without it.
const PADDING: GeneralPurposeConfig =
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);

// Base64 costs a cookie more than its cryptography does, so it gets the vector instructions.
cfg_select! {
    any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")) => {
        pub(super) static BASE64: std::sync::LazyLock<engine::Simd> =
            std::sync::LazyLock::new(|| engine::Simd::standard(PADDING));
    }
    _ => {
        pub(super) static BASE64: engine::GeneralPurpose =
            engine::GeneralPurpose::new(&base64::alphabet::STANDARD, PADDING);
    }
}

const BEFORE_IV: &[u8] = br#"{"iv":""#;
const BEFORE_VALUE: &[u8] = br#"","value":""#;
const BEFORE_MAC: &[u8] = br#"","mac":""#;
const BEFORE_TAG: &[u8] = br#"","tag":""#;
const END: &[u8] = br#""}"#;

/// What an envelope held.
pub(super) struct Contents {
    pub(super) plaintext: Vec<u8>,
    pub(super) iv: Iv,
    /// Which of the keys opened it.
    pub(super) key: usize,
}

pub(super) fn seal(cipher: Cipher, key: &AppKey, iv: &Iv, plaintext: &[&[u8]]) -> String {
    let mut data = Vec::with_capacity(plaintext.iter().map(|part| part.len()).sum::<usize>() + 16);
    plaintext.iter().for_each(|part| data.extend_from_slice(part));
    let tag = key.encrypt(iv, &mut data);

    let mut json = Vec::with_capacity(data.len() / 3 * 4 + 132);
    let iv_text = append_base64(&mut json, BEFORE_IV, &iv[..cipher.iv_len()]);
    let value_text = append_base64(&mut json, BEFORE_VALUE, &data);
    json.extend_from_slice(BEFORE_MAC);
    if cipher.is_gcm() {
        append_base64(&mut json, BEFORE_TAG, &tag);
    } else {
        let mac = key.mac(&json[iv_text], &json[value_text]);
        json.extend_from_slice(&hex::of_hash(mac));
        json.extend_from_slice(BEFORE_TAG);
    }
    json.extend_from_slice(END);
    // The spare room is for a cookie's percent-encoded padding.
    let mut envelope = Vec::with_capacity(json.len() / 3 * 4 + 8);
    append_base64(&mut envelope, b"", &json);
    String::from_utf8(envelope).unwrap_or_default()
}

/// Appends `label` and the base64 of `bytes`, and tells where the latter stands.
fn append_base64(json: &mut Vec<u8>, label: &[u8], bytes: &[u8]) -> std::ops::Range<usize> {
    json.extend_from_slice(label);
    let start = json.len();
    json.resize(start + bytes.len().div_ceil(3) * 4, 0);
    start..start + BASE64.encode_slice(bytes, &mut json[start..]).unwrap_or(0)
}

pub(super) fn open(
    cipher: Cipher,
    keys: &[AppKey],
    envelope: &[u8],
) -> Result<Contents, DecryptError> {
    let json = BASE64.decode(envelope).map_err(|_| DecryptError::Malformed)?;
    match Members::canonical(cipher, &json).map(|members| members.open(cipher, keys)) {
        None | Some(Err(DecryptError::Malformed)) => {
            let object = serde_json::from_slice(&json).map_err(|_| DecryptError::Malformed)?;
            Members::of(&object).ok_or(DecryptError::Malformed)?.open(cipher, keys)
        }
        Some(outcome) => outcome,
    }
}

struct Members<'a> {
    iv: &'a [u8],
    value: &'a [u8],
    mac: &'a [u8],
    tag: &'a [u8],
}

impl<'a> Members<'a> {
    /// Cuts up the exact layout that Laravel writes today, in which only `value` varies in length.
    fn canonical(cipher: Cipher, json: &'a [u8]) -> Option<Self> {
        let (iv_len, mac_len, tag_len) = if cipher.is_gcm() { (16, 0, 24) } else { (24, 64, 0) };
        let split_end =
            |text: &'a [u8], length| text.split_at_checked(text.len().checked_sub(length)?);
        let (iv, rest) = json.strip_prefix(BEFORE_IV)?.split_at_checked(iv_len)?;
        let (rest, tag) = split_end(rest.strip_prefix(BEFORE_VALUE)?.strip_suffix(END)?, tag_len)?;
        let (rest, mac) = split_end(rest.strip_suffix(BEFORE_TAG)?, mac_len)?;
        Some(Self { iv, value: rest.strip_suffix(BEFORE_MAC)?, mac, tag })
    }

    fn of(object: &'a serde_json::Value) -> Option<Self> {
        let text = |name| object.get(name)?.as_str().map(str::as_bytes);
        let tag = if object["tag"].is_null() { &[][..] } else { text("tag")? };
        Some(Self { iv: text("iv")?, value: text("value")?, mac: text("mac")?, tag })
    }

    fn open(&self, cipher: Cipher, keys: &[AppKey]) -> Result<Contents, DecryptError> {
        let iv = fixed(self.iv, cipher.iv_len())?;
        let tag: Tag = fixed(self.tag, if cipher.is_gcm() { 16 } else { 0 })?;
        let mut data = BASE64.decode(self.value).map_err(|_| DecryptError::Malformed)?;
        let key = if cipher.is_gcm() {
            keys.iter().position(|key| key.decrypt(&iv, &mut data, &tag).is_some())
        } else {
            let signed = |key: &AppKey| {
                constant_time_eq(&hex::of_hash(key.mac(self.iv, self.value)), self.mac)
            };
            let found = keys.iter().position(signed);
            found.filter(|index| keys[*index].decrypt(&iv, &mut data, &tag).is_some())
        };
        Ok(Contents { plaintext: data, iv, key: key.ok_or(DecryptError::WrongKey)? })
    }
}

/// Decodes exactly `length` bytes into the start of a block.
fn fixed(text: &[u8], length: usize) -> Result<[u8; 16], DecryptError> {
    let mut block = [0; 16];
    match BASE64.decode_slice(text, &mut block) {
        Ok(found) if found == length => Ok(block),
        _ => Err(DecryptError::Malformed),
    }
}
