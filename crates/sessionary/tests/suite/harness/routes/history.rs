//! What the servers do. Only `/start` makes a session, so one that is gone stays gone.

use std::collections::BTreeMap;

use axum::{
    Json, Router,
    extract::Path,
    routing::{get, post},
};
use serde::{Deserialize, Serialize};
use sessionary::{Error, Result, Session};

/// Every write has a number of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Action {
    Put(u64),
    Push(u64),
    Increment(u64),
    Login,
    Logout,
    Look,
}

/// A session, as one request found it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sight {
    pub(crate) id: String,
    puts: BTreeMap<String, u64>,
    pushes: Vec<u64>,
    counters: BTreeMap<String, usize>,
    /// What all increments share.
    pub(crate) total: usize,
}

impl Sight {
    /// How often each write took effect.
    pub(crate) fn writes(&self) -> BTreeMap<u64, usize> {
        let counted = |(key, times): (&String, &usize)| (key[1..].parse().unwrap(), *times);
        let mut writes: BTreeMap<_, _> = self.counters.iter().map(counted).collect();
        for write in self.puts.values().chain(&self.pushes) {
            *writes.entry(*write).or_default() += 1;
        }
        writes
    }

    pub(crate) fn increments(&self) -> usize {
        self.counters.values().sum()
    }
}

pub(crate) fn router() -> Router {
    let start = async |session: Session, Path(user): Path<u64>| session.put("owner", user);
    Router::new()
        .route("/history/start/{user}", post(start))
        .route("/history/act", post(act))
        .route("/history/look", get(look))
}

async fn act(session: Session, Json(action): Json<Action>) -> Result<()> {
    let owner: i64 = session.get("owner")?.ok_or(Error::Ended)?;
    match action {
        Action::Put(n) => session.put(&format!("puts.w{n}"), n)?,
        Action::Push(n) => session.push("pushes", n)?,
        Action::Increment(n) => {
            session.increment(&format!("counters.w{n}"))?;
            session.increment("total")?;
        }
        Action::Login => return session.login(owner).await,
        Action::Logout => return session.logout().await,
        Action::Look => {}
    }
    // The save at the end of a request does not say whether the session had ended.
    session.save().await
}

async fn look(session: Session) -> Result<Json<Sight>> {
    if session.missing("owner") && session.user().is_none() {
        return Err(Error::Ended);
    }
    let id = session.id().as_str().to_owned();
    Ok(Json(Sight { id, ..session.all()? }))
}
