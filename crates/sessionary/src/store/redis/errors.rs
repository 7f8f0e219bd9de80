//! What went wrong with Redis, in words that are safe to log.

use redis::{ErrorKind, RedisError};

use super::{
    dialer::{Address, Dialer},
    security::{CA, CERT},
};
use crate::store::{cache::Failure, tls::Refused};

const DENIED: &str = "denies this user a command or a key; allow the keys under REDIS_PREFIX, and \
                      eval, evalsha, get, mget, set, del, pttl, pexpire, scan, ping, select, info, \
                      role, asking and cluster|slots";

/// A server's own words may quote keys and values, so only their first, the code, is passed on.
pub(super) fn explain(error: &RedisError, address: &Address, dialer: &Dialer) -> Failure {
    let wrong =
        |setting, problem: &str| Failure::setting(setting, format!("Redis at {address} {problem}"));
    let down =
        |problem: &str| Failure::outage(dialer.setting, format!("Redis at {address} {problem}"));
    let says = |words| error.detail().is_some_and(|detail| detail.contains(words));
    match (error.kind(), error.code()) {
        (ErrorKind::AuthenticationFailed, _) | (_, Some("NOAUTH" | "WRONGPASS")) => {
            wrong(dialer.credentials, "wants another user name or password")
        }
        (_, Some("NOPERM")) => wrong("REDIS_USERNAME", DENIED),
        // From inside a script.
        (_, Some("ERR")) if says("ACL failure") || says("user executing the script") => {
            wrong("REDIS_USERNAME", DENIED)
        }
        (_, Some("ERR")) if says("unknown command") || says("unsupported command") => wrong(
            dialer.setting,
            "lacks a command that the driver needs; enable EVAL, EVALSHA and SCAN, on any proxy too",
        ),
        (_, Some("ERR")) if says("max number of clients") => {
            down("has no connection to spare; raise its maxclients")
        }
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
        (_, Some("OOM")) => Failure::full(
            dialer.setting,
            format!(
                "Redis at {address} is out of memory; raise its maxmemory, or delete other data"
            ),
        ),
        (_, Some("READONLY")) => down("is a replica; connect to the primary"),
        (_, Some("MISCONF")) => {
            down("takes no writes while it cannot save to its disk; see its log")
        }
        (_, Some("NOREPLICAS")) => down("takes no writes with fewer than min-replicas-to-write"),
        (ErrorKind::InvalidClientConfig, _) => Failure::outage(
            CA,
            format!("Redis at {address} is refused: {}", error.detail().unwrap_or_default()),
        ),
        _ if error.to_string().contains("CertificateRequired") => {
            wrong(CERT, "wants a client certificate")
        }
        (_, Some(code)) => down(&format!("answered {}", code.escape_debug())),
        _ if error.is_timeout() => down("did not answer within SESSIONARY_STORE_TIMEOUT"),
        (ErrorKind::Io, _) if error.is_connection_dropped() && !error.is_connection_refusal() => {
            let guess = match dialer.security {
                Some(_) => format!("it may want a client certificate, in {CERT}"),
                None => "it may want TLS, with rediss://".to_owned(),
            };
            down(&format!("cannot be reached: {error}; if that happens every time, {guess}"))
        }
        (ErrorKind::Io, _) => down(&format!("cannot be reached: {error}")),
        _ => down("cannot be understood; check the port and the TLS settings"),
    }
}

pub(super) fn untrusted(why: Refused) -> RedisError {
    let cure = match why {
        Refused::Authority => {
            "name its authority here, or the certificate itself if it is self-signed; where the host \
             gives you neither, as on Heroku, set SESSIONARY_REDIS_TLS_VERIFY=false"
        }
        Refused::Name => "use a name that it lists, or set SESSIONARY_REDIS_TLS_VERIFY_NAME=false",
        Refused::Dates => "renew it, or check this machine's clock",
    };
    (ErrorKind::InvalidClientConfig, "TLS", format!("{}; {cure}", why.problem())).into()
}

/// Whether a proxy refused a script, without running it, because its keys are on several shards.
pub(super) fn spans_shards(error: &RedisError) -> bool {
    let says = |words| error.detail().is_some_and(|detail| detail.contains(words));
    error.code() == Some("CROSSSLOT") || says("CROSSSLOT") || says("same slot")
}

pub(super) fn unexpected() -> Failure {
    Failure::outage("SESSION_DRIVER", "Redis gave an answer of an unexpected form")
}
