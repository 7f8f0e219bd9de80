//! The input is tried as something sealed, and as something to seal.

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD};
use sessionary::wire::{Cipher, CookieCodec, Encrypter, TokenSealer};

struct Keys {
    encrypter: Encrypter,
    tokens: TokenSealer,
    cookies: [CookieCodec; 4],
}

static KEYS: LazyLock<Vec<Keys>> = LazyLock::new(|| {
    let keys = |&cipher: &Cipher| {
        let encrypter =
            Encrypter::new(cipher, &cipher.generate_key(), &[&cipher.generate_key()]).unwrap();
        let codec =
            |version: &str| CookieCodec::new(encrypter.clone(), version.parse().unwrap(), "s");
        Keys {
            cookies: ["13", "5.3", "5.5.50", "5.8"].map(codec),
            tokens: encrypter.derive("fuzz"),
            encrypter,
        }
    };
    Cipher::ALL.iter().map(keys).collect()
});

pub(super) fn run(input: &[u8]) {
    let Some((&choice, data)) = input.split_first() else {
        return;
    };
    let Keys { encrypter, tokens, cookies } = &KEYS[usize::from(choice) % KEYS.len()];

    // Encoding the input lets the fuzzer work on the JSON inside the envelope.
    for forged in [data, STANDARD.encode(data).as_bytes()] {
        assert!(encrypter.open_record(forged).is_err());
        assert!(cookies[0].open(forged).is_err());
        assert!(tokens.open_token(&String::from_utf8_lossy(forged)).is_err());
    }

    assert_eq!(encrypter.open_record(encrypter.seal_record(data).as_bytes()).unwrap(), data);
    assert_eq!(tokens.open_token(&tokens.seal_token(data)).unwrap(), data);
    let opened = cookies[0].open(cookies[0].seal(data, choice.into()).as_bytes()).unwrap();
    assert_eq!((&*opened.value, opened.stamp), (data, choice.into()));

    // An app that encrypts what its users send must not give them a cookie that way.
    let encrypted = encrypter.encrypt(data);
    let opened = cookies.each_ref().map(|codec| codec.open(encrypted.as_bytes()));
    assert!(opened[0].is_err());
}
