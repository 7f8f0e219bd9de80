//! The operations on a session's id, its logins and their devices.

use std::time::Duration;

use sessionary::{
    Error, Guard, Login, Session, UserId,
    wire::{Value, to_value},
};

use super::{Mode, Op, Outcome};
use crate::gateway::input::Field;

pub(super) async fn run(op: &Op<'_>, session: &Session, mode: Mode) -> Outcome {
    let guard = |index| guard(session, &op.arg(index));
    match op.name {
        "regenerate" => session.regenerate().await?,
        "migrate" => session.migrate().await?,
        "invalidate" => session.invalidate().await?,
        "login" => return login(op, session).await.map(|()| Value::Null),
        "logout" => return Ok(guard(0)?.logout().await.map(|()| Value::Null)?),
        "passwordChanged" => {
            let (hash, guard) = (op.arg(0).text()?, guard(1)?);
            guard.require_user()?;
            if mode == Mode::Earnest {
                guard.password_changed(hash).await?;
            }
            return Ok(Value::Null);
        }
        "markPassword" => guard(1)?.mark_password(op.arg(0).text()?),
        "passwordMatches" => return Ok(guard(1)?.password_matches(op.arg(0).text()?).into()),
        "acceptRecall" => guard(0)?.accept_recall(),
        "verifyPasswordHash" => {
            let (hash, guard) = (op.arg(0).text()?, guard(1)?);
            return Ok((mode == Mode::Rehearsal || guard.verify_password_hash(hash).await?).into());
        }
        "revokeDevice" => return devices(op, Some(op.arg(0).text()?), &guard(1)?, mode).await,
        _ => return devices(op, None, &guard(0)?, mode).await,
    }
    Ok(true.into())
}

async fn login(op: &Op<'_>, session: &Session) -> Outcome<()> {
    let user = op.arg(0).required("a user id", |value| match value {
        Value::Int(number) => Some(UserId::from(*number)),
        text => text.as_str().filter(|id| !id.is_empty()).map(UserId::from),
    })?;
    let options = ["guard", "password_hash", "from_laravel_cookie", "remember_for", "tied_to"];
    let options = op.arg(2).with_only(&options)?;
    let mut login = Login::new(user).remember(op.arg(1).flag()?.unwrap_or(false));
    if let Some(hash) = options.get("password_hash").optional("text", Value::as_str)? {
        login = login.password_hash(hash);
    }
    let seconds = |value: &Value| value.as_int()?.try_into().ok().filter(|seconds| *seconds > 0);
    if let Some(seconds) = options.get("remember_for").optional("seconds, above 0", seconds)? {
        login = login.remember_for(Duration::from_secs(seconds));
    }
    let tie = options.get("tied_to");
    if let Some(tie) =
        tie.optional("text of up to 64 bytes", |it| it.as_str().filter(|it| it.len() <= 64))?
    {
        login = login.tied_to(tie);
    }
    if options.get("from_laravel_cookie").flag()? == Some(true) {
        login = login.from_laravel_cookie();
    }
    Ok(guard(session, &options.get("guard"))?.login(login).await?)
}

/// Lists the signed-in user's devices, or revokes the one with `handle`, or all or all others.
async fn devices(op: &Op<'_>, handle: Option<&str>, guard: &Guard, mode: Mode) -> Outcome {
    let devices = guard.devices()?;
    if mode == Mode::Rehearsal {
        return Ok(Value::Null);
    }
    let result = match handle {
        Some(handle) => match devices.revoke(handle).await {
            Err(Error::UnknownDevice) => Ok(false.into()),
            revoked => Ok(revoked.map(|()| true.into())?),
        },
        None if op.name == "devices" => to_value(&devices.list().await?),
        None if op.name == "revokeAllDevices" => to_value(&devices.revoke_all().await?),
        None => to_value(&devices.revoke_others().await?),
    };
    Ok(result.map_err(|why| op.place.invalid(why.to_string()))?)
}

pub(super) fn guard(session: &Session, name: &Field<'_>) -> Outcome<Guard> {
    let name = name.optional("a guard's name", Value::as_str)?;
    Ok(name.map_or_else(|| session.auth(), |name| session.guard(name)))
}
