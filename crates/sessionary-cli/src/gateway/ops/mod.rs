//! The operations, under Laravel's names and with its arguments.

mod data;
mod run;
mod table;
mod users;

use std::time::Duration;

use sessionary::{
    Error,
    wire::{Key, Value},
};

pub(super) use self::run::{Stop, rehearse, run, throwaway};
use self::table::{Kind, OPERATIONS, READS};
use super::{
    bounds::{MOST_KEYS, Tally, too_large},
    failure::Failure,
    input::Field,
};

/// One entry of `ops`.
pub(super) struct Op<'a> {
    name: &'static str,
    kind: Kind,
    place: Field<'a>,
    args: Field<'a>,
    /// Whether a write inside a PHP object is refused. Laravel's replaces the object, but a client
    /// that is shown it as JSON cannot know that it is one.
    pub(super) keeps_objects: bool,
}

/// Why an operation failed: its arguments, or what the library made of them.
enum Fault {
    Input(Failure),
    Session(Error),
    /// The session lacks what the operation requires of it.
    Unmet(Error),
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
    pub(super) fn list(field: &Field<'a>, tally: &Tally) -> Result<Vec<Self>, Failure> {
        let ops: Vec<_> = field.items()?.into_iter().map(Self::read).collect::<Result<_, _>>()?;
        let levels = ops.iter().map(Self::levels).sum();
        tally.add_values(levels).map_err(|failure| failure.at(field.name()))?;
        Ok(ops)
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
        Ok(Self { name, kind, place, args, keeps_objects: false })
    }

    /// How many arrays its dotted keys may make.
    fn levels(&self) -> usize {
        let dots = |key: &[u8]| key.iter().filter(|byte| **byte == b'.').count();
        match self.arg(0).given() {
            Some(Value::Array(entries)) => {
                entries.keys().map(|key| dots(key.to_string().as_bytes())).sum()
            }
            key => key.and_then(Value::as_bytes).map_or(0, dots),
        }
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
            "devices" | "revokeDevice" | "revokeOtherDevices" | "revokeAllDevices"
            | "passwordChanged" | "handOff" => {
                let refusal = Error::Refused(sessionary::Refusal::CustomerSite);
                Err(Failure::of_op(self.place.name(), &refusal))
            }
            _ => Ok(()),
        }
    }

    fn arg(&self, index: usize) -> Field<'a> {
        self.args.item(index)
    }

    fn seconds(&self, index: usize) -> Result<Duration, Failure> {
        let seconds = |value: &Value| u32::try_from(value.as_int()?).ok();
        let seconds =
            self.arg(index).required("a whole number of seconds, from 0 to 4294967295", seconds)?;
        Ok(Duration::from_secs(seconds.into()))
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
        if fields.len() > MOST_KEYS {
            return Err(too_large(MOST_KEYS, "keys").at(self.args.name()));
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
