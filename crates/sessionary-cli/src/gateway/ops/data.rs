//! The operations on a session's data.

use sessionary::{Session, Sessions, wire::Value};

use super::{Op, Outcome};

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
        "putAt" => session.put_at(&op.path()?, value()?)?,
        "push" => session.push(&op.key()?, value()?)?,
        "forget" => session.forget(op.keys()?),
        "forgetAt" => session.forget_at(&op.path()?),
        "flush" => session.flush(),
        "flash" => session.flash(&op.key()?, op.arg(1).given().unwrap_or(&Value::Bool(true)))?,
        "now" => session.now(&op.key()?, value()?)?,
        "reflash" => session.reflash(),
        "keep" => session.keep(op.keys()?),
        "flashInput" => session.flash_input(map()?)?,
        "setPreviousUrl" => session.set_previous_url(op.arg(0).text()?),
        "passwordConfirmed" => session.confirm_password(),
        _ => return Err(op.place.invalid("this is no operation on data").into()),
    }
    Ok(())
}
