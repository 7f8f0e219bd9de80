use std::collections::HashSet;

use serde_json::Value as Json;
use sessionary_wire::{Cipher, CookieCodec, CookieError, DecryptError, Encrypter, Version};

use crate::support::{binary, php, text, vectors};

const ID: &[u8] = b"0123456789abcdefghijABCDEFGHIJ0123456789";
const KEY: &str = "0123456789abcdef0123456789abcdef";

fn encrypter(entry: &Json) -> Encrypter {
    let previous = entry["previous_keys"].as_array().into_iter().flatten();
    let previous: Vec<_> = previous.filter_map(Json::as_str).collect();
    Encrypter::new(text(entry, "cipher").parse().unwrap(), text(entry, "app_key"), &previous)
        .unwrap()
}

fn codec(entry: &Json) -> CookieCodec {
    CookieCodec::new(encrypter(entry), text(entry, "laravel").parse().unwrap(), text(entry, "name"))
}

fn open(entry: &Json) -> Result<String, CookieError> {
    let opened = codec(entry).open(text(entry, "wire").as_bytes())?;
    Ok(String::from_utf8(opened.value).unwrap())
}

fn fixed() -> Encrypter {
    Encrypter::new(Cipher::default(), KEY, &[]).unwrap()
}

fn codec_of(version: &str, name: &str) -> CookieCodec {
    CookieCodec::new(fixed(), version.parse().unwrap(), name)
}

#[test]
fn opens_and_seals_the_cookies_of_every_version() {
    for entry in vectors("cookies", "valid") {
        assert_eq!(open(&entry).unwrap(), text(&entry, "value"));
        let sealed = codec(&entry).seal(text(&entry, "value").as_bytes(), 0);
        assert!(!sealed.contains(['=', '+', '/']));
        let plaintext = encrypter(&entry).decrypt(sealed.replace("%3D", "=").as_bytes());
        assert_eq!(plaintext.unwrap(), text(&entry, "plaintext").as_bytes());
    }
}

#[test]
fn previous_keys_open_cookies_and_are_reported() {
    for entry in vectors("cookies", "rotation") {
        let opened = codec(&entry).open(text(&entry, "wire").as_bytes());
        match text(&entry, "written_with") {
            "unknown" => assert_eq!(opened, Err(CookieError::WrongKey)),
            key => {
                let opened = opened.unwrap();
                assert_eq!(opened.value, text(&entry, "value").as_bytes());
                assert_eq!(opened.previous_key, key != "current");
            }
        }
    }
}

#[test]
fn altered_cookies_get_laravels_verdict_and_a_reason() {
    for entry in vectors("cookies", "verdicts") {
        let reason = match text(&entry, "case") {
            // We differ on purpose: Laravel skips the character, but nothing that it writes has one.
            "stray non-base64 character inside" => CookieError::Malformed,
            case if entry["value"].is_string() => {
                assert_eq!(open(&entry).as_deref(), Ok(text(&entry, "value")), "{case}");
                continue;
            }
            "prefix of another cookie name" => CookieError::OtherName,
            "no prefix" | "serialized plaintext" => CookieError::OtherForm,
            "mac upper-cased" | "mac replaced by zeros" => CookieError::WrongKey,
            case if case.ends_with("bit changed") => CookieError::WrongKey,
            _ => CookieError::Malformed,
        };
        assert_eq!(open(&entry), Err(reason), "{}", entry["case"]);
    }
}

#[test]
fn a_form_is_accepted_only_by_the_versions_that_use_it() {
    let forms = [
        &["5.3", "5.5.41", "5.6.0", "5.6.29"][..],
        &["5.5.42", "5.5.49", "5.6.30", "5.8", "6.18.26", "7.0.0", "7.21"],
        &["6.18.30", "6", "7.22.3", "8.0.0", "13"],
    ];
    let versions =
        forms.iter().enumerate().flat_map(|(form, all)| all.iter().map(move |v| (form, *v)));
    for (written_form, writer) in versions.clone() {
        let cookie = codec_of(writer, "s").seal(ID, 0);
        for (read_form, reader) in versions.clone() {
            let expected = if read_form == written_form {
                Ok(ID.to_vec())
            } else {
                Err(CookieError::OtherForm)
            };
            let opened = codec_of(reader, "s").open(cookie.as_bytes());
            assert_eq!(opened.map(|opened| opened.value), expected, "{writer} to {reader}");
        }
    }
}

#[test]
fn version_5_5_50_takes_a_bare_id_and_nothing_else_bare() {
    let open = |value| codec_of("5.5.50", "s").open(fixed().encrypt(value).as_bytes());
    assert_eq!(open(ID).unwrap().value, ID);
    assert_eq!(open(b"7|token|hash"), Err(CookieError::OtherName));
}

#[test]
fn the_stamp_survives_under_every_cipher_and_encoding() {
    for &cipher in Cipher::ALL {
        let encrypter = Encrypter::new(cipher, &cipher.generate_key(), &[]).unwrap();
        let codec = CookieCodec::new(encrypter, Version::NEWEST, "s");
        for length in 0..50 {
            let value = vec![0xff; length];
            let sealed = codec.seal(&value, 0x0102_0304);
            assert_ne!(sealed, codec.seal(&value, 0x0102_0304));
            let respelled = [
                sealed.replace("%3D", "="),
                sealed.replace("%3D", "%3d"),
                sealed.replace('e', "%65"),
            ];
            for cookie in respelled.iter().chain([&sealed]) {
                let opened = codec.open(cookie.as_bytes()).unwrap();
                assert_eq!((&opened.value, opened.stamp), (&value, 0x0102_0304));
            }
        }
    }
}

#[test]
fn decrypts_laravels_envelopes_and_records() {
    for entry in vectors("cookies", "encrypter") {
        let plaintext = encrypter(&entry).decrypt(text(&entry, "payload").as_bytes());
        assert_eq!(plaintext.unwrap(), binary(&entry, "plaintext_b64"));
    }
    for entry in vectors("payloads", "encrypted") {
        let (encrypter, payload) = (encrypter(&entry), text(&entry, "payload").as_bytes());
        assert_eq!(encrypter.open_record(text(&entry, "stored").as_bytes()).unwrap(), payload);
        let ours = encrypter.decrypt(encrypter.seal_record(payload).as_bytes());
        assert_eq!(ours.unwrap(), text(&entry, "plaintext").as_bytes());
        let unwrapped = encrypter.encrypt(payload);
        assert_eq!(encrypter.open_record(unwrapped.as_bytes()), Err(DecryptError::NotARecord));
    }
}

#[test]
fn laravel_decrypts_our_envelopes() {
    let jobs = Cipher::ALL.iter().map(|&cipher| {
        let key = cipher.generate_key();
        let envelope = Encrypter::new(cipher, &key, &[]).unwrap().encrypt(b"\xff\0 sixteen bytes");
        format!("{cipher} {key} {envelope}")
    });
    let script = "require_once 'Illuminate/Encryption/autoload.php';
        [$cipher, $key, $envelope] = explode(' ', $input);
        $encrypter = new Illuminate\\Encryption\\Encrypter(base64_decode(substr($key, 7)), $cipher);
        return $encrypter->decryptString($envelope);";
    assert_eq!(php(script, &jobs.collect::<Vec<_>>()), [b"\xff\0 sixteen bytes"; 4]);
}

#[test]
fn a_bad_key_is_described_and_never_shown() {
    let error = Encrypter::new(Cipher::Aes128Gcm, KEY, &[]).unwrap_err();
    assert_eq!(error.to_string(), "the key has 32 bytes, but AES-128-GCM needs 16");
    assert!(!error.is_previous());
    let error = Encrypter::new(Cipher::default(), KEY, &["", "base64:!"]).unwrap_err();
    assert_eq!(error.to_string(), "a previous key is not valid base64 after `base64:`");
    assert!(error.is_previous());
}

#[test]
fn tokens_follow_key_rotation() {
    let token = fixed().derive("ticket").seal_token(ID);
    let new = Cipher::default().generate_key();
    let open = |previous| {
        Encrypter::new(Cipher::default(), &new, previous)
            .unwrap()
            .derive("ticket")
            .open_token(&token)
    };
    assert_eq!(open(&[KEY]).unwrap(), ID);
    assert_eq!(open(&[]), Err(DecryptError::WrongKey));
}

#[test]
fn no_altered_token_opens() {
    let sealer = fixed().derive("ticket");
    let token = sealer.seal_token(b"ab");
    assert!(sealer.open_token(&format!("{token}==")).is_err());
    for index in 0..token.len() {
        assert!(sealer.open_token(&token[..index]).is_err());
        let mut altered = token.clone();
        altered.replace_range(index..=index, if &token[index..=index] == "A" { "B" } else { "A" });
        assert!(sealer.open_token(&altered).is_err());
    }
}

#[test]
fn random_ids_use_all_letters_and_digits_and_nothing_else() {
    let seen: HashSet<char> = sessionary_wire::random_alphanumeric(10_000).chars().collect();
    assert!(seen.len() == 62 && seen.iter().all(char::is_ascii_alphanumeric));
}
