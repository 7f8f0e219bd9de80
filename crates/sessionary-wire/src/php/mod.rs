//! PHP's `serialize` format.

mod decode;
mod encode;
mod plain;
mod scanner;

pub(crate) use self::{
    decode::decode,
    encode::{Patch, encode},
    plain::{Cursor, DEEPEST},
};
