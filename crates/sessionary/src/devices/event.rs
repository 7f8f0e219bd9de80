//! Telling the app who came and went.

use std::sync::Arc;

use crate::{UserId, data::Account};

/// Something that has happened to a login. See [`Builder::on_event`](crate::Builder::on_event).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    pub kind: EventKind,
    /// The guard, unless it happened to a guest.
    pub guard: Option<String>,
    /// The user, unless it happened to a guest.
    pub user: Option<UserId>,
    /// The device's handle, unless it happened to a guest.
    pub device: Option<String>,
    /// The [realm](crate::Sessions::realm), unless it is the default one.
    pub realm: Option<String>,
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// The app signed a user in.
    Login,
    /// A remember-me cookie signed a user in.
    Recall,
    /// A user signed out, or somebody else signed in in their place.
    Logout,
    /// A device was ended from elsewhere: by the app, an operator, or the limit on devices.
    Revocation,
    /// A session got a new id, and kept its data.
    IdChange,
}

pub(crate) type Listener = Box<dyn Fn(&Event) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Listeners {
    all: Arc<Vec<Listener>>,
    realm: Option<String>,
}

impl Listeners {
    pub(crate) fn new(listeners: Vec<Listener>) -> Self {
        Self { all: Arc::new(listeners), realm: None }
    }

    pub(crate) fn in_realm(&self, name: &str) -> Self {
        Self { all: self.all.clone(), realm: Some(name.to_owned()) }
    }

    pub(crate) fn emit(&self, kind: EventKind, login: Option<(&Account, &str)>) {
        let event = Event {
            kind,
            guard: login.map(|(account, _)| account.guard.clone()),
            user: login.map(|(account, _)| account.user.clone()),
            device: login.map(|(_, handle)| handle.to_owned()),
            realm: self.realm.clone(),
        };
        tracing::debug!(?kind, guard = event.guard, user = ?event.user, device = event.device, realm = event.realm, "session event");
        self.all.iter().for_each(|listener| listener(&event));
    }
}
