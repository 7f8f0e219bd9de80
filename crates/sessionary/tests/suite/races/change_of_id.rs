//! A change of id against a write, a revocation, a logout and another change of id.

use std::fmt;

use serde_json::{Value, json};
use sessionary::{Error, Result, Session, Sessions};
use sessionary_testkit::{Backend, unique_name};

use super::{on_every_store, schedule::Stage};
use crate::harness::{Browser, Reply, give_way, guest, member, read, two_apps};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rival {
    Write,
    Revocation,
    Logout,
    Login,
}

/// A login, which changes the id, and what runs beside it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Race {
    pub(super) was_signed_in: bool,
    pub(super) rival: Rival,
    /// How many turns pass before the rival starts.
    pub(super) handicap: usize,
}

/// How a race went.
pub(super) struct Finish {
    race: Race,
    pub(super) user: String,
    pub(super) login: Reply,
    rival: Reply,
    /// With the cookie from before, the one from the login's answer, and the rival's.
    browsers: [Browser; 3],
}

impl fmt::Debug for Finish {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [login, rival] = [&self.login, &self.rival].map(|it| (it.status, it.cookies().len()));
        write!(f, "{:?}: status and cookies {login:?}, the rival's {rival:?}", self.race)
    }
}

/// A request that finds its session gone must not start another, or there is nothing to check.
fn require_cart(session: &Session) -> Result<()> {
    session.has("cart").then_some(()).ok_or(Error::Ended)
}

impl Race {
    pub(super) fn all(handicap: usize) -> impl Iterator<Item = Self> {
        let rivals = [Rival::Write, Rival::Revocation, Rival::Logout, Rival::Login];
        let both =
            move |rival| [true, false].map(|was_signed_in| Self { was_signed_in, rival, handicap });
        // A guest has no device to revoke.
        let makes_sense = |race: &Self| race.was_signed_in || race.rival != Rival::Revocation;
        rivals.into_iter().flat_map(both).filter(makes_sense)
    }

    /// `apps` serve the preparation, the login and the rival.
    pub(super) async fn run(self, apps: [&Sessions; 3]) -> Finish {
        let user = unique_name();
        let before = match self.was_signed_in {
            true => member(apps[0], &*user).await,
            false => guest(apps[0]).await,
        };
        let browsers = [before.copy(), before.copy(), before];
        let (who, rivals_user, devices) = (user.clone(), user.clone(), apps[2].devices(&*user));
        let login = browsers[1].post("/").serve(apps[1], async |session| {
            require_cart(&session)?;
            session.increment("logins")?;
            session.login(who).await
        });
        let rival = browsers[2].post("/").serve(apps[2], async move |session| {
            require_cart(&session)?;
            match self.rival {
                Rival::Write => {
                    session.increment("writes")?;
                    session.save().await
                }
                Rival::Revocation => devices.revoke_all().await.map(drop),
                Rival::Logout => session.logout().await,
                Rival::Login => session.login(rivals_user).await,
            }
        });
        let login = tokio::spawn(login);
        give_way(self.handicap).await;
        let (rival, login) = (rival.await, login.await.unwrap());
        Finish { race: self, user, login, rival, browsers }
    }
}

impl Finish {
    /// What the cookies lead to, with one item for each live session.
    async fn survivors(&self, app: &Sessions) -> Vec<Value> {
        let mut found = Vec::new();
        for browser in &self.browsers {
            let look = browser.copy().poll("/").serve(app, async |session| {
                let (logins, writes) = (session.get_or("logins", 0)?, session.get_or("writes", 0)?);
                let (id, user) = (session.id(), session.user());
                let state = json!({"id": id, "user": user, "logins": logins, "writes": writes});
                Ok((session.has("cart") || user.is_some()).then_some(state))
            });
            found.push(look.await.ok());
        }
        found.retain(|state| !state.is_null());
        found.dedup();
        found
    }

    /// What holds however long the store is away. Returns the session, if it is still there.
    pub(super) async fn assert_safe(&self, app: &Sessions) -> Option<Value> {
        for answer in [&self.login, &self.rival] {
            assert!([200, 419, 503].contains(&answer.status), "{self:?}");
        }
        let mut survivors = self.survivors(app).await;
        let was_ended = self.may_have_ended() && self.rival.status == 200;
        let most = usize::from(!was_ended);
        assert!(survivors.len() <= most, "{survivors:?} after {self:?}");
        let session = survivors.pop()?;
        let is_once = |key| session[key].as_i64() <= Some(1);
        assert!(is_once("logins") && is_once("writes"), "{session} after {self:?}");
        Some(session)
    }

    /// Also that nothing was lost. Returns whether the user is signed in.
    pub(super) async fn assert_whole(&self, app: &Sessions) -> bool {
        let Some(session) = self.assert_safe(app).await else {
            assert!(self.may_have_ended(), "the session is lost after {self:?}");
            return false;
        };
        if self.race.rival == Rival::Write && self.rival.status != 503 {
            let expected = i64::from(self.rival.status == 200);
            assert_eq!(session["writes"], expected, "{self:?}");
        }
        if self.login.status == 200 && self.race.rival != Rival::Login {
            assert_eq!(session["user"], self.user, "{self:?}");
            assert_eq!(session["logins"], 1, "{self:?}");
        }
        !session["user"].is_null()
    }

    fn may_have_ended(&self) -> bool {
        matches!(self.race.rival, Rival::Logout | Rival::Revocation) && self.rival.status != 419
    }

    /// With no failure, the list of devices is right as soon as both have answered.
    async fn assert_right(&self, app: &Sessions) {
        assert!(self.login.status != 503 && self.rival.status != 503, "{self:?}");
        let is_signed_in = self.assert_whole(app).await;
        let devices = app.devices(&*self.user).list().await.unwrap();
        assert_eq!(devices.len(), usize::from(is_signed_in), "{self:?}");
    }
}

on_every_store!(a_change_of_id_is_safe_against_every_rival, a_write_is_carried_to_the_new_id);

async fn a_change_of_id_is_safe_against_every_rival(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    for race in [0, 20, 400].into_iter().flat_map(Race::all) {
        race.run([&other, &one, &other]).await.assert_right(&one).await;
    }
}

async fn a_write_is_carried_to_the_new_id(backend: Backend) {
    let (_store, one, other) = two_apps(backend, |builder| builder).await;
    let browser = guest(&one).await;
    let login = browser.post("/").pause(&one, async |session| {
        session.push("list", "login")?;
        session.login(7).await
    });
    let login = login.await;
    let write = browser.post("/").serve(&other, async |session| session.push("list", "write"));
    write.await.ok();
    login.finish().await.ok();
    assert_eq!(read(&browser, &other, "list").await, json!(["write", "login"]));
}

#[tokio::test]
async fn a_write_is_carried_over_even_if_the_logins_own_changes_no_longer_fit() {
    let (_store, one, other) = two_apps(Backend::Memory, |builder| builder).await;
    let browser = guest(&one).await;
    let login = browser.post("/").pause(&one, async |session| {
        session.push("list", "login")?;
        session.login(7).await
    });
    let login = login.await;
    let write = browser.post("/").serve(&other, async |session| session.put("list", "text"));
    write.await.ok();
    assert_eq!(login.finish().await.status, 500);
    assert_eq!(read(&browser, &other, "list").await, "text");
}

#[tokio::test]
async fn a_change_of_id_is_safe_in_every_order_of_calls() {
    let stage = Stage::new().await;
    let mut outcomes = std::collections::BTreeSet::new();
    for seed in 0..100 {
        for race in Race::all(seed as usize) {
            stage.play(seed, None);
            let finish = race.run([&stage.plain, &stage.tapped, &stage.delayed]).await;
            finish.assert_right(&stage.plain).await;
            outcomes.insert((finish.login.status, finish.rival.status));
        }
    }
    // Each side has both won and lost.
    assert!(outcomes.is_superset(&[(200, 200), (200, 419), (419, 200)].into()));
}
