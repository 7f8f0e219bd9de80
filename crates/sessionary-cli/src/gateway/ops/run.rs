//! Running a call's operations, so that one which fails leaves nothing stored.

use std::time::{Duration, Instant};

use axum::http::Request;
use sessionary::{
    Error, Route, Session, Sessions,
    wire::{Array, EncodeError, Limits, Payload, Value},
};

use super::{Fault, Kind, Mode, Op, data, users};
use crate::gateway::failure::Failure;

/// How long a call keeps a thread. Between its turns, others run and its own timeout can end it.
const TURN: Duration = Duration::from_millis(10);

/// Why a call goes no further.
pub(in crate::gateway) enum Stop {
    /// The caller is to blame.
    Failed(Failure),
    /// The browser is to be told, as of an outage or that it has to sign in. It names the operation.
    Refused(Option<String>, Error),
}

/// Runs `ops` in order, up to the first that fails, and gives what `keep` makes of their results.
pub(in crate::gateway) async fn run<T>(
    ops: &[Op<'_>],
    sessions: &Sessions,
    session: &Session,
    mode: Mode,
    keep: impl Fn(Value) -> Result<T, Failure>,
) -> Result<Vec<T>, Stop> {
    let (mut results, mut turn) = (Vec::with_capacity(ops.len()), Instant::now());
    for op in ops {
        let outcome = match op.kind {
            Kind::Data => data::run(op, sessions, session),
            Kind::Store => Box::pin(users::run(op, session, mode)).await,
        };
        let place = op.place.name();
        let result = outcome.map_err(|fault| match fault {
            Fault::Input(failure) => Stop::Failed(failure),
            Fault::Session(error) if Failure::is_callers(&error) => {
                Stop::Failed(Failure::of_op(place, &error))
            }
            Fault::Session(error) | Fault::Unmet(error) => Stop::Refused(Some(place.into()), error),
        })?;
        results.push(keep(result).map_err(|failure| failure.at(place))?);
        if turn.elapsed() > TURN {
            tokio::task::yield_now().await;
            turn = Instant::now();
        }
    }
    Ok(results)
}

/// A login cannot be taken back when a later operation fails, so all are first tried on a copy.
pub(in crate::gateway) async fn rehearse<T>(
    ops: &[Op<'_>],
    sessions: &Sessions,
    session: &Session,
    keep: impl Fn(Value) -> Result<T, Failure>,
) -> Result<(), Stop> {
    // The copy is on no site, so it would not refuse these.
    if session.is_on_customer_site() {
        ops.iter().try_for_each(Op::check_for_customer_site)?;
    }
    let (copy, config) = (throwaway(sessions).await?, sessions.config());
    // Read from the store, because reading it all from the session would use up its flash data.
    if let Ok(stored) = sessions.inspect(session.id()).await? {
        for (key, value) in stored.data.as_array().into_iter().flat_map(Array::iter) {
            copy.put_at(std::slice::from_ref(key), value)?;
        }
    }
    match run(ops, sessions, &copy, Mode::Rehearsal, keep).await {
        // Only the real session knows where to send its browser, and it will stop there too.
        Ok(_)
        | Err(Stop::Refused(
            _,
            Error::Unauthenticated { .. } | Error::PasswordUnconfirmed { .. },
        )) => {}
        Err(stop) => return Err(stop),
    }

    let mut result = Payload::new(config.serialization);
    for (key, value) in copy.all::<Value>()?.as_array().into_iter().flat_map(Array::iter) {
        result.put_path(std::slice::from_ref(key), value.clone());
    }
    match result.encode(Limits::new(config.max_payload, config.max_depth)) {
        Err(error @ (EncodeError::TooLarge { .. } | EncodeError::TooDeep { .. })) => {
            Err(Error::from(error).into())
        }
        // Anything else depends on the record's own serialization.
        _ => Ok(()),
    }
}

/// A session of which nothing is stored.
pub(in crate::gateway) async fn throwaway(sessions: &Sessions) -> sessionary::Result<Session> {
    let (mut request, ()) = Request::new(()).into_parts();
    request.extensions.insert(Route::new().stateless());
    // It only has to exist, for hand-off links that are tied to an address.
    let address = std::net::Ipv4Addr::UNSPECIFIED.into();
    sessions.begin(&mut request, Some(address)).session().await
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Refused(None, error)
    }
}

/// For a caller who answers the browser in a way of its own.
impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Failed(failure) => failure,
            Stop::Refused(Some(place), error) => Self::of_op(&place, &error),
            Stop::Refused(None, error) => error.into(),
        }
    }
}
