//! JSON as PHP's `json_encode` and `json_decode` treat it.

mod decode;
mod encode;

pub(crate) use self::{decode::decode, encode::encode};
