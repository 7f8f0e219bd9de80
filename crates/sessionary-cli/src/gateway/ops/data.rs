//! The operations on a session's data.

use std::slice;

use serde::Serialize;
use sessionary::{
    Session, Sessions, ValidationErrors,
    wire::{Key, Value, to_value},
};

use super::{Fault, Op, Outcome, users::guard};
use crate::gateway::{
    bounds::{MOST_KEYS, too_large},
    input::Field,
};

pub(super) fn run(op: &Op<'_>, sessions: &Sessions, session: &Session) -> Outcome {
    let second_or = |default: Value| op.arg(1).given().cloned().unwrap_or(default);
    let or_default = |found: Option<Value>| found.unwrap_or_else(|| second_or(Value::Null));
    let amount = || {
        let number = |value| matches!(value, &Value::Int(_) | &Value::Float(_)).then_some(value);
        let amount = op.arg(1).optional("a number", number);
        amount.map(|amount| amount.cloned().unwrap_or(Value::Int(1)))
    };
    let is_for_all = op.arg(0).filled().is_none();

    Ok(match op.name {
        "get" => or_default(session.get(&op.key()?)?),
        "all" => session.all()?,
        "only" => session.only(op.keys()?)?,
        "except" => session.except(op.keys()?)?,
        "has" => session.has(op.keys()?).into(),
        "hasAny" => session.has_any(op.keys()?).into(),
        "exists" => session.exists(op.keys()?).into(),
        "missing" => session.missing(op.keys()?).into(),
        "remember" => {
            let value = op.arg(1).required("a value", Some)?;
            session.remember(&op.key()?, || value.clone())?
        }
        "increment" => session.increment_by(&op.key()?, amount()?)?,
        "decrement" => session.decrement_by(&op.key()?, amount()?)?,
        "pull" | "remove" => or_default(session.pull(&op.key()?)?),
        "getOldInput" if is_for_all => session.old_input()?.unwrap_or(Value::Array(<_>::default())),
        "getOldInput" => or_default(session.old(&op.key()?)?),
        "hasOldInput" if is_for_all => session.has_old_input().into(),
        "hasOldInput" => {
            let old = session.old::<Value>(&op.key()?)?;
            old.is_some_and(|value| !value.is_null()).into()
        }
        "token" => session.token().into(),
        "regenerateToken" => session.regenerate_token().into(),
        "previousUrl" => session.previous_url().map_or(Value::Null, Value::from),
        "intended" => {
            session.intended(op.arg(0).optional("text", Value::as_str)?.unwrap_or("/")).into()
        }
        "errors" => plain(&session.errors_in(bag(&op.arg(0))?)?),
        "cacheGet" => or_default(session.cache().get(&op.key()?)?),
        "cacheRemember" => {
            let (key, lasts) = (op.key()?, op.seconds(1)?);
            let value = op.arg(2).required("a value", Some)?;
            match session.cache().get::<Value>(&key)?.filter(|found| !found.is_null()) {
                Some(found) => found,
                None => session.cache().put(&key, value, lasts).map(|()| value.clone())?,
            }
        }
        "timeLeft" => i64::try_from(session.time_left().as_secs()).unwrap_or(i64::MAX).into(),
        "refusal" => session.refusal().map_or(Value::Null, |refusal| refusal.name().into()),
        "user" => plain(&guard(session, &op.arg(0))?.user()),
        "requireUser" => plain(&guard(session, &op.arg(0))?.require_user().map_err(Fault::Unmet)?),
        "passwordConfirmedWithin" => session.password_confirmed_within(op.seconds(0)?).into(),
        "getId" | "id" => session.id().as_str().into(),
        "beacons" => sessions.beacons(session).into(),
        "handOff" => sessions.hand_off(session, op.arg(0).text()?)?.into(),
        _ => write(op, session).map(|()| Value::Null)?,
    })
}

/// The operations that have no result.
fn write(op: &Op<'_>, session: &Session) -> Outcome<()> {
    let value = || op.arg(1).required("a value", Some);
    let map = || op.arg(0).required("an object", Value::as_array);
    match op.name {
        "put" if map().is_err() => {
            session.put(&op.key()?, op.arg(1).given().unwrap_or(&Value::Null))?;
        }
        "put" | "replace" => session.put_many(map()?)?,
        "putAt" => session.put_at(&clear_path(op, session)?, value()?)?,
        "rememberAt" => session.remember_at(&clear_path(op, session)?, value()?)?,
        "push" => session.push(&op.key()?, value()?)?,
        "forget" => session.forget(op.keys()?),
        "forgetAt" => session.forget_at(&op.path()?),
        "flush" => session.flush(),
        "flash" => session.flash(&op.key()?, op.arg(1).given().unwrap_or(&Value::Bool(true)))?,
        "now" => session.now(&op.key()?, value()?)?,
        "reflash" => session.reflash(),
        "keep" => session.keep(op.keys()?),
        // Laravel's method keeps every field, where ours leaves passwords out.
        "flashInput" => session.flash("_old_input", map()?)?,
        "setPreviousUrl" => session.set_previous_url(op.arg(0).text()?),
        "setIntendedUrl" => session.set_intended(op.arg(0).text()?),
        "withErrors" => session.flash_errors_in(bag(&op.arg(1))?, messages(&op.arg(0))?),
        "cachePut" => session.cache().put(&op.key()?, value()?, op.seconds(2)?)?,
        "cacheForget" => session.cache().forget(&op.key()?),
        "cacheFlush" => session.cache().flush(),
        "setIdleLimit" => session.set_idle_limit(op.seconds(0)?),
        "setAbsoluteLimit" => session.set_absolute_limit(op.seconds(0)?),
        "requirePasswordConfirmed" => {
            session.require_password_confirmed(op.seconds(0)?).map_err(Fault::Unmet)?;
        }
        "passwordConfirmed" => session.confirm_password(),
        _ => return Err(op.place.invalid("this is no operation on data").into()),
    }
    Ok(())
}

/// The operation's path, unless it leads into a PHP object that is to be kept.
fn clear_path(op: &Op<'_>, session: &Session) -> Outcome<Vec<Key>> {
    let path = op.path()?;
    let top = match path.split_first() {
        Some((top, [_, ..])) if op.keeps_objects => session.get_at(slice::from_ref(top))?,
        _ => None::<Value>,
    };
    let mut place = top.as_ref();
    for key in &path[1..] {
        if place.is_some_and(|it| it.type_name() == "object") {
            let problem = "this would replace the PHP object that it leads into; put a whole value";
            return Err(op.arg(0).invalid(problem).into());
        }
        place = place.and_then(|it| it.as_array()?.get(&key.to_string()));
    }
    Ok(path)
}

/// One of the library's own types, all of which convert.
fn plain(value: &impl Serialize) -> Value {
    to_value(value).unwrap_or_default()
}

fn bag<'a>(name: &Field<'a>) -> Outcome<&'a str> {
    Ok(name.optional("a bag's name", Value::as_str)?.unwrap_or("default"))
}

/// An object with a message for each field, or a list of them.
fn messages(given: &Field<'_>) -> Outcome<ValidationErrors> {
    let fields = given.required("an object", Value::as_array)?;
    if fields.len() > MOST_KEYS {
        return Err(too_large(MOST_KEYS, "keys").at(given.name()).into());
    }
    let mut errors = ValidationErrors::default();
    for name in fields.keys().map(ToString::to_string) {
        let field = given.get(&name);
        for message in field.items().unwrap_or_else(|_| vec![field]) {
            errors.add(&name, message.text()?);
        }
    }
    Ok(errors)
}
