//! What went wrong with Redis, in words that are safe to log.

use std::{io, sync::Arc};

use super::{
    dialer::{Address, Dialer},
    resp::Value,
    security::{CA, CERT},
};
use crate::store::{cache::Failure, tls::Refused};

const CROWDED: &str = "max number of clients";

const DENIED: &str = "denies this user a command or a key; allow the keys under REDIS_PREFIX, and \
                      eval, evalsha, get, mget, set, del, pttl, pexpire, scan, ping, select, info, \
                      role, asking and cluster|slots";

/// Why a call has no answer. It has no `Debug`, for a server's words may quote keys and values.
#[derive(Clone)]
pub(super) enum Fault {
    /// The server's error, which begins with its code.
    Refused(Box<str>),
    Io(Arc<io::Error>),
    Untrusted(Refused),
    Login,
    Database,
    Garbled,
    /// One redirect led to another, too often.
    Circling,
}

impl Fault {
    pub(super) fn of(answer: &Value) -> Option<Self> {
        if let Value::Refusal(words) = answer { Some(Self::Refused(words.clone())) } else { None }
    }

    fn words(&self) -> Option<&str> {
        if let Self::Refused(words) = self { Some(words) } else { None }
    }

    pub(super) fn code(&self) -> Option<&str> {
        self.words()?.split(' ').next()
    }

    pub(super) fn says(&self, phrase: &str) -> bool {
        self.words().is_some_and(|words| words.contains(phrase))
    }

    /// The address that a cluster node points to.
    pub(super) fn redirect(&self) -> Option<&str> {
        self.words().filter(|_| matches!(self.code(), Some("MOVED" | "ASK")))?.split(' ').nth(2)
    }

    /// Whether the server objects to what was sent, and is not just unable to serve.
    pub(super) fn blames_the_command(&self) -> bool {
        matches!(self.code(), Some("ERR" | "NOPERM")) && !self.says(CROWDED)
    }

    /// Whether a proxy refused a script, without running it, because its keys are on several shards.
    pub(super) fn spans_shards(&self) -> bool {
        self.says("CROSSSLOT") || self.says("same slot")
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Refused::behind(&error).map_or_else(|| Self::Io(Arc::new(error)), Self::Untrusted)
    }
}

impl From<io::ErrorKind> for Fault {
    fn from(kind: io::ErrorKind) -> Self {
        Self::Io(Arc::new(kind.into()))
    }
}

/// Of a server's own words only the first, the code, is passed on.
pub(super) fn explain(fault: &Fault, address: &Address, dialer: &Dialer) -> Failure {
    let wrong =
        |setting, problem: &str| Failure::setting(setting, format!("Redis at {address} {problem}"));
    let down =
        |problem: &str| Failure::outage(dialer.setting, format!("Redis at {address} {problem}"));
    let says = |words| fault.says(words);
    match (fault, fault.code()) {
        (Fault::Login, _) | (_, Some("NOAUTH" | "WRONGPASS")) => {
            wrong(dialer.credentials, "wants another user name or password")
        }
        (Fault::Database, _) => wrong("REDIS_DB", &format!("refuses database {}", dialer.database)),
        (_, Some("NOPERM")) => wrong("REDIS_USERNAME", DENIED),
        // From inside a script.
        (_, Some("ERR")) if says("ACL failure") || says("user executing the script") => {
            wrong("REDIS_USERNAME", DENIED)
        }
        (_, Some("ERR")) if says("unknown command") || says("unsupported command") => wrong(
            dialer.setting,
            "lacks a command that the driver needs; enable EVAL, EVALSHA and SCAN, on any proxy too",
        ),
        (_, Some("ERR")) if says(CROWDED) => {
            down("has no connection to spare; raise its maxclients")
        }
        (_, Some("MOVED" | "ASK" | "CROSSSLOT")) => {
            wrong("SESSIONARY_REDIS_CLUSTER", "is part of a cluster; list its nodes here")
        }
        (Fault::Circling, _) => {
            Failure::outage("SESSIONARY_REDIS_CLUSTER", "the nodes disagree about who holds a key")
        }
        (_, Some("WRONGTYPE")) => wrong("REDIS_PREFIX", "has other data under one of our keys"),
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
        (_, Some(code)) => down(&format!("answered {}", code.escape_debug())),
        (Fault::Untrusted(why), _) => Failure::outage(
            CA,
            format!("Redis at {address} is refused: {}; {}", why.problem(), cure(*why)),
        ),
        (Fault::Io(error), _) if error.to_string().contains("CertificateRequired") => {
            wrong(CERT, "wants a client certificate")
        }
        (Fault::Io(error), _) => down(&unreachable(error, dialer)),
        _ => down("cannot be understood; check the port and the TLS settings"),
    }
}

fn unreachable(error: &io::Error, dialer: &Dialer) -> String {
    use io::ErrorKind::{BrokenPipe, ConnectionReset, TimedOut, UnexpectedEof};
    match error.kind() {
        TimedOut => "did not answer within SESSIONARY_STORE_TIMEOUT".to_owned(),
        BrokenPipe | ConnectionReset | UnexpectedEof => {
            let guess = match dialer.security {
                Some(_) => format!("it may want a client certificate, in {CERT}"),
                None => "it may want TLS, with rediss://".to_owned(),
            };
            format!("cannot be reached: {error}; if that happens every time, {guess}")
        }
        _ => format!("cannot be reached: {error}"),
    }
}

fn cure(why: Refused) -> &'static str {
    match why {
        Refused::Authority => {
            "name its authority here, or the certificate itself if it is self-signed; where the host \
             gives you neither, as on Heroku, set SESSIONARY_REDIS_TLS_VERIFY=false"
        }
        Refused::Name => "use a name that it lists, or set SESSIONARY_REDIS_TLS_VERIFY_NAME=false",
        Refused::Dates => "renew it, or check this machine's clock",
    }
}

pub(super) fn unexpected() -> Failure {
    Failure::outage("SESSION_DRIVER", "Redis gave an answer of an unexpected form")
}
