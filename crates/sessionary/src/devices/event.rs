//! Telling the app who came and went.

use std::{net::IpAddr, sync::Arc};

use crate::{Refusal, UserId, data::Account};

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
    /// The browser's address, if it is known. A revocation comes from elsewhere, and has none.
    pub address: Option<IpAddr>,
}

/// A token that would have signed somebody in, had it been good. See
/// [`Builder::on_refused_token`](crate::Builder::on_refused_token).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RefusedToken {
    /// [`Refusal::RememberToken`], or [`Refusal::Ticket`].
    pub refusal: Refusal,
    /// The [realm](crate::Sessions::realm), unless it is the default one.
    pub realm: Option<String>,
    /// The browser's address, if it is known.
    pub address: Option<IpAddr>,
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

pub(crate) enum Listener {
    Event(Box<dyn Fn(&Event) + Send + Sync>),
    Rejoin(Box<dyn Fn(&Event) + Send + Sync>),
    RefusedToken(Box<dyn Fn(&RefusedToken) + Send + Sync>),
}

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
        self.emit_from(None, kind, login);
    }

    /// For what the browser at `address` has done itself.
    pub(crate) fn emit_from(
        &self,
        address: Option<IpAddr>,
        kind: EventKind,
        login: Option<(&Account, &str)>,
    ) {
        let event = self.event(address, kind, login);
        tracing::debug!(?kind, guard = event.guard, user = ?event.user, device = event.device, realm = event.realm, "session event");
        for listener in self.all.iter() {
            if let Listener::Event(listener) = listener {
                listener(&event);
            }
        }
    }

    pub(crate) fn rejoin(&self, address: Option<IpAddr>, login: (&Account, &str)) {
        for listener in self.all.iter() {
            if let Listener::Rejoin(listener) = listener {
                listener(&self.event(address, EventKind::Recall, Some(login)));
            }
        }
    }

    /// Logs and counts the refusal too.
    pub(crate) fn refuse(&self, address: Option<IpAddr>, refusal: Refusal) {
        refusal.report();
        let token = RefusedToken { refusal, realm: self.realm.clone(), address };
        for listener in self.all.iter() {
            if let Listener::RefusedToken(listener) = listener {
                listener(&token);
            }
        }
    }

    fn event(
        &self,
        address: Option<IpAddr>,
        kind: EventKind,
        login: Option<(&Account, &str)>,
    ) -> Event {
        Event {
            kind,
            guard: login.map(|(account, _)| account.guard.clone()),
            user: login.map(|(account, _)| account.user.clone()),
            device: login.map(|(_, handle)| handle.to_owned()),
            realm: self.realm.clone(),
            address,
        }
    }
}
