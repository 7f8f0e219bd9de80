//! The client's errors, in words that are safe to log.

use mongodb::error::{Error, ErrorKind, WriteFailure};

pub(super) use crate::store::cache::Failure;

const UNAUTHORIZED: i32 = 13;
const DOCUMENT_REFUSED: i32 = 121;
const DUPLICATE_KEY: i32 = 11000;
const NOT_PRIMARY: [i32; 2] = [10107, 13435];

/// Whether an insert found its `_id` taken, by a document that is there to stay.
pub(super) fn is_taken(error: &Error) -> bool {
    let ErrorKind::InsertMany(failure) = &*error.kind else { return false };
    let mut errors = failure.write_errors.iter().flatten();
    failure.write_concern_error.is_none() && errors.any(|error| error.code == DUPLICATE_KEY)
}

/// `setting` is the variable that gave the URI.
pub(super) fn explain(setting: &str, error: &Error) -> Failure {
    let down = |problem: String| Failure::outage(setting, format!("MongoDB {problem}"));
    match &*error.kind {
        ErrorKind::Command(it) => refusal(setting, it.code, &it.code_name),
        ErrorKind::Write(WriteFailure::WriteError(it)) => refusal(setting, it.code, ""),
        ErrorKind::Write(WriteFailure::WriteConcernError(it)) => {
            refusal(setting, it.code, &it.code_name)
        }
        ErrorKind::InsertMany(it) => match (&it.write_concern_error, it.write_errors.as_deref()) {
            (Some(it), _) => refusal(setting, it.code, &it.code_name),
            (None, Some([it, ..])) => refusal(setting, it.code, ""),
            _ => down("refused a write".to_owned()),
        },
        ErrorKind::Authentication { .. } => Failure::setting(
            setting,
            "MongoDB refuses this user and password; check them, and that authSource names the \
             database in which the user is defined",
        ),
        ErrorKind::ServerSelection { message, .. } if message.contains("invalid peer cert") => {
            let cure = "set tlsCAFile to the CA that signed it, and use the host that it names";
            down(format!("has a certificate that is not trusted; {cure} ({message})"))
        }
        kind @ (ErrorKind::InvalidArgument { .. }
        | ErrorKind::InvalidTlsConfig { .. }
        | ErrorKind::IncompatibleServer { .. }) => Failure::setting(setting, kind),
        kind @ (ErrorKind::ServerSelection { .. }
        | ErrorKind::Io(_)
        | ErrorKind::DnsResolve { .. }
        | ErrorKind::ConnectionPoolCleared { .. }) => down(format!("cannot be reached: {kind}")),
        _ => down("gave an answer that cannot be read".to_owned()),
    }
}

/// The server's own words may quote a document, so only its code is passed on.
fn refusal(setting: &str, code: i32, name: &str) -> Failure {
    match code {
        UNAUTHORIZED => Failure::setting(
            setting,
            "MongoDB does not allow this; connect as a user who has the role readWrite on \
             MONGODB_DATABASE",
        ),
        DOCUMENT_REFUSED => Failure::setting(
            "SESSION_TABLE",
            "the collection's validator refuses the document; is it used for something else?",
        ),
        _ if NOT_PRIMARY.contains(&code) => Failure::outage(
            setting,
            "this MongoDB server is not the primary; list the replica set's members, without \
             directConnection",
        ),
        _ => Failure::outage(
            setting,
            format!("MongoDB answered with error {code} {}", name.escape_debug()).trim_end(),
        ),
    }
}
