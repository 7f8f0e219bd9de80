//! The operations, under Laravel's names and with its arguments.

mod data;
mod users;

use sessionary::{
    Error, Session, Sessions,
    wire::{Key, Value},
};

use super::{failure::Failure, input::Field};

/// What an operation works on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The data. Nothing is stored before the end of the request.
    Data,
    /// The id or the devices, in the store and at once.
    Store,
}

/// Each operation, with the most arguments that it takes. Those with `None` take any number of keys.
const OPERATIONS: &[(&str, Option<usize>, Kind)] = &[
    ("get", Some(2), Kind::Data),
    ("all", Some(0), Kind::Data),
    ("only", None, Kind::Data),
    ("except", None, Kind::Data),
    ("has", None, Kind::Data),
    ("hasAny", None, Kind::Data),
    ("exists", None, Kind::Data),
    ("missing", None, Kind::Data),
    ("put", Some(2), Kind::Data),
    ("putAt", Some(2), Kind::Data),
    ("replace", Some(1), Kind::Data),
    ("remember", Some(2), Kind::Data),
    ("push", Some(2), Kind::Data),
    ("increment", Some(2), Kind::Data),
    ("decrement", Some(2), Kind::Data),
    ("pull", Some(2), Kind::Data),
    ("remove", Some(1), Kind::Data),
    ("forget", None, Kind::Data),
    ("forgetAt", Some(1), Kind::Data),
    ("flush", Some(0), Kind::Data),
    ("flash", Some(2), Kind::Data),
    ("now", Some(2), Kind::Data),
    ("reflash", Some(0), Kind::Data),
    ("keep", None, Kind::Data),
    ("flashInput", Some(1), Kind::Data),
    ("getOldInput", Some(2), Kind::Data),
    ("hasOldInput", Some(1), Kind::Data),
    ("token", Some(0), Kind::Data),
    ("regenerateToken", Some(0), Kind::Data),
    ("previousUrl", Some(0), Kind::Data),
    ("setPreviousUrl", Some(1), Kind::Data),
    ("passwordConfirmed", Some(0), Kind::Data),
    ("getId", Some(0), Kind::Data),
    ("id", Some(0), Kind::Data),
    ("beacons", Some(0), Kind::Data),
    ("handOff", Some(1), Kind::Data),
    ("regenerate", Some(1), Kind::Store),
    ("migrate", Some(1), Kind::Store),
    ("invalidate", Some(0), Kind::Store),
    ("login", Some(3), Kind::Store),
    ("logout", Some(1), Kind::Store),
    ("passwordChanged", Some(2), Kind::Store),
    ("markPassword", Some(2), Kind::Store),
    ("passwordMatches", Some(2), Kind::Store),
    ("acceptRecall", Some(1), Kind::Store),
    ("devices", Some(1), Kind::Store),
    ("revokeDevice", Some(2), Kind::Store),
    ("revokeOtherDevices", Some(1), Kind::Store),
];

/// The operations that change nothing.
const READS: [&str; 11] = [
    "get",
    "all",
    "only",
    "except",
    "has",
    "hasAny",
    "exists",
    "missing",
    "getOldInput",
    "hasOldInput",
    "previousUrl",
];

/// One entry of `ops`.
pub(super) struct Op<'a> {
    name: &'static str,
    kind: Kind,
    place: Field<'a>,
    args: Field<'a>,
}

/// Why an operation failed: its arguments, or what the library made of them.
enum Fault {
    Input(Failure),
    Session(Error),
}

type Outcome<T = Value> = Result<T, Fault>;

/// Whether operations may end devices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Earnest,
    /// On a throwaway copy of the session, to see whether they would fail.
    Rehearsal,
}

impl<'a> Op<'a> {
    pub(super) fn list(ops: &Field<'a>) -> Result<Vec<Self>, Failure> {
        ops.items()?.into_iter().map(Self::read).collect()
    }

    fn read(place: Field<'a>) -> Result<Self, Failure> {
        let place = place.with_only(&["op", "args"])?;
        let (op, args) = (place.get("op"), place.get("args"));
        let wanted = op.text()?;
        let Some(&(name, most, kind)) = OPERATIONS.iter().find(|(name, ..)| *name == wanted) else {
            let names: Vec<_> = OPERATIONS.iter().map(|(name, ..)| *name).collect();
            return Err(op.invalid(format!("expected one of {}", names.join(", "))));
        };
        let count = args.items()?.len();
        if let Some(most) = most.filter(|most| count > *most) {
            return Err(args.invalid(format!("{name} takes at most {most}, and got {count}")));
        }
        Ok(Self { name, kind, place, args })
    }

    pub(super) fn only_reads(&self) -> bool {
        READS.contains(&self.name)
    }

    pub(super) fn reaches_store(&self) -> bool {
        self.kind == Kind::Store
    }

    /// Fails if a customer's site may not do this.
    pub(super) fn check_for_customer_site(&self) -> Result<(), Failure> {
        match self.name {
            "devices" | "revokeDevice" | "revokeOtherDevices" | "passwordChanged" | "handOff" => {
                let refusal = Error::Refused(sessionary::Refusal::CustomerSite);
                Err(Failure::of_op(self.place.name(), &refusal))
            }
            _ => Ok(()),
        }
    }

    fn arg(&self, index: usize) -> Field<'a> {
        self.args.item(index)
    }

    /// The first argument, as a dotted key.
    fn key(&self) -> Result<String, Failure> {
        self.arg(0).required("a key", key_of)
    }

    /// A list of keys, or each argument as one.
    fn keys(&self) -> Result<Vec<String>, Failure> {
        let mut fields = self.args.items()?;
        match &fields[..] {
            [] => return self.key().map(|key| vec![key]),
            [list] if list.given().and_then(Value::as_array).is_some() => fields = list.items()?,
            _ => {}
        }
        let keys = fields.iter().map(|field| field.required("a key", key_of));
        keys.collect()
    }

    /// The first argument, as keys that are taken literally.
    fn path(&self) -> Result<Vec<Key>, Failure> {
        let literal = |value: &Value| match value {
            Value::Int(int) => Some(Key::from(*int)),
            Value::String(bytes) => Some(Key::from(bytes.clone())),
            _ => None,
        };
        let fields = self.arg(0).items()?;
        if fields.is_empty() {
            return Err(self.arg(0).invalid("expected a list of one key or more"));
        }
        let keys = fields.iter().map(|field| field.required("a key", literal));
        keys.collect()
    }
}

fn key_of(value: &Value) -> Option<String> {
    let number = || value.as_int().map(|int| int.to_string());
    value.as_str().map(str::to_owned).or_else(number)
}

/// Runs `ops` in order, up to the first that fails, and gives their results.
pub(super) async fn run(
    ops: &[Op<'_>],
    sessions: &Sessions,
    session: &Session,
    mode: Mode,
) -> Result<Vec<Value>, Failure> {
    let mut results = Vec::with_capacity(ops.len());
    for op in ops {
        let outcome = match op.kind {
            Kind::Data => data::run(op, sessions, session),
            Kind::Store => Box::pin(users::run(op, session, mode)).await,
        };
        results.push(outcome.map_err(|fault| match fault {
            Fault::Input(failure) => failure,
            Fault::Session(error) => Failure::of_op(op.place.name(), &error),
        })?);
    }
    Ok(results)
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Input(failure)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Session(error)
    }
}
