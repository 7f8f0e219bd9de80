//! What went wrong with Redis, in words that are safe to log.

use redis::{ErrorKind, RedisError};

use super::dialer::{Address, Dialer};
use crate::store::cache::Failure;

/// A server's own words may quote keys and values, so only their first, the code, is passed on.
pub(super) fn explain(error: &RedisError, address: &Address, dialer: &Dialer) -> Failure {
    let wrong =
        |setting, problem: &str| Failure::setting(setting, format!("Redis at {address} {problem}"));
    let down =
        |problem: &str| Failure::outage(dialer.setting, format!("Redis at {address} {problem}"));
    match (error.kind(), error.code()) {
        (ErrorKind::AuthenticationFailed, _) | (_, Some("NOAUTH" | "WRONGPASS")) => {
            wrong(dialer.credentials, "wants another user name or password")
        }
        (_, Some("NOPERM")) => wrong(
            "REDIS_USERNAME",
            "denies this user a command or a key; allow the keys under REDIS_PREFIX, and eval, \
             evalsha, get, mget, set, del, pttl, pexpire, scan, ping, select, role, asking and \
             cluster|slots",
        ),
        (_, Some("MOVED" | "ASK" | "CROSSSLOT")) => {
            wrong("SESSIONARY_REDIS_CLUSTER", "is part of a cluster; list its nodes here")
        }
        (_, Some("WRONGTYPE")) => wrong("REDIS_PREFIX", "has other data under one of our keys"),
        _ if error.to_string().contains("refused to switch database") => {
            match error.detail().is_some_and(|detail| detail.contains("Authentication")) {
                true => wrong(dialer.credentials, "wants a password"),
                false => wrong("REDIS_DB", &format!("refuses database {}", dialer.database)),
            }
        }
        (_, Some("OOM")) => down("is out of memory"),
        (_, Some("READONLY")) => down("is a replica"),
        (_, Some(code)) => down(&format!("answered {}", code.escape_debug())),
        _ if error.is_timeout() => down("did not answer within SESSIONARY_STORE_TIMEOUT"),
        (ErrorKind::Io, _) => down(&format!("cannot be reached: {error}")),
        _ => down("cannot be understood; check the port and the TLS settings"),
    }
}

pub(super) fn unexpected() -> Failure {
    Failure::outage("SESSION_DRIVER", "Redis gave an answer of an unexpected form")
}
