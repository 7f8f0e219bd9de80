//! PHP's `serialize` format.

mod decode;
mod encode;
mod scanner;

pub(crate) use self::{decode::decode, encode::encode};
