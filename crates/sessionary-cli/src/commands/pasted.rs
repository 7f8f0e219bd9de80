//! A cookie as people paste it: its value, `name=value`, or a whole `Cookie` header.

use std::io::{self, Read};

use anyhow::{Context, Result};

/// More than any server accepts as a header.
const MOST_BYTES: u64 = 1 << 20;

pub(super) struct Cookie<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) value: &'a str,
}

/// The argument, or for `-` standard input, which keeps a credential out of `ps` and the history.
pub(super) fn text(argument: String) -> Result<String> {
    if argument != "-" {
        return Ok(argument);
    }
    io::read_to_string(io::stdin().take(MOST_BYTES)).context("cannot read standard input")
}

pub(super) fn cookies(text: &str) -> Vec<Cookie<'_>> {
    let header = match text.split_once(':') {
        Some((field, rest)) if field.to_lowercase().trim().ends_with("cookie") => rest,
        _ => text,
    };
    let cookies = header.split(';').map(str::trim).map(|pair| {
        let (name, value) = match pair.split_once('=') {
            // Base64 ends in `=` too.
            Some((name, value)) if !value.trim_matches(['=', '"']).is_empty() => {
                (Some(name.trim()), value)
            }
            _ => (None, pair),
        };
        let value = value.trim().trim_matches('"');
        Cookie { name, value }
    });
    cookies.filter(|cookie| !cookie.value.is_empty()).collect()
}
