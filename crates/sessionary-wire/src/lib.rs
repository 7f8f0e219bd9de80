//! Laravel's session formats, with no I/O: PHP's values, `serialize` and JSON payloads, the
//! encryption envelope, cookies and default names.
//!
//! ```
//! use sessionary_wire::{Limits, Payload, Value};
//!
//! let stored = r#"a:1:{s:4:"cart";O:8:"App\Cart":0:{}}"#;
//! let mut payload = Payload::decode(stored.into(), Limits::default())?;
//! payload.put("user.name", Value::from("Ada"));
//!
//! // What Rust has no type for is written back as it was.
//! assert_eq!(
//!     payload.encode(Limits::default())?,
//!     br#"a:2:{s:4:"cart";O:8:"App\Cart":0:{}s:4:"user";a:1:{s:4:"name";s:3:"Ada";}}"#,
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod convert;
mod crypto;
mod error;
mod error_bags;
mod hex;
mod json;
mod limits;
pub mod names;
mod payload;
mod php;
mod url;
mod value;
mod version;
mod wrap;

pub use convert::{ValueError, from_value, to_typed_value, to_value};
pub use crypto::{
    Cipher, CookieCodec, CookieError, DecryptError, Encrypter, InvalidCipher, KeyError, Opened,
    TokenSealer, password_mark, password_mark_matches, random_alphanumeric,
};
pub use error::{DecodeError, EncodeError, OpError};
pub use error_bags::ErrorBags;
pub use limits::Limits;
pub use payload::{InvalidSerialization, Payload, Peek, Serialization};
pub use url::previous_url;
pub use value::{Array, Custom, Cycle, Enum, Full, Key, Object, Reference, Typed, Value};
pub use version::{InvalidVersion, Version};
pub use wrap::{unwrap, wrap};
