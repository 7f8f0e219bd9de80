//! Our own book-keeping, all under one key of the payload, and only while a feature needs it.

use std::{borrow::Cow, time::Duration};

use sessionary_wire::{Array, Limits, Payload, Peek, Value};

use super::login_ref::LoginStamp;
use crate::{Clock, Timestamp};

pub(crate) const KEY: &str = "_sessionary";

/// The handle of the device that the session is on.
pub(crate) const DEVICE: &str = "_sessionary.device";
/// A fingerprint of the id and logins that are in the device index.
pub(crate) const INDEXED: &str = "_sessionary.indexed";
/// When these notes were made. The device index hears of activity at intervals from then on.
pub(crate) const SEEN: &str = "_sessionary.seen";
/// Until when that index lasts at least.
pub(crate) const LISTED: &str = "_sessionary.listed";
/// The session's [`LoginStamp`].
pub(crate) const LOGIN: &str = "_sessionary.login";
/// For each guard, when its user last signed in anew. An earlier token cannot join the session.
pub(crate) const RELOGIN: &str = "_sessionary.relogin";
/// The handle of a device whose login this browser sent, but never got the answer to.
pub(crate) const ORPHAN: &str = "_sessionary.orphan";
/// How many items of each of a guest's lists have been carried over.
pub(crate) const CARRIED: &str = "_sessionary.carried";
/// On a customer's site: which site the login was copied to.
pub(crate) const SITE: &str = "_sessionary.site";
/// There: until when the shared session is known to last.
pub(crate) const UNTIL: &str = "_sessionary.until";
/// There: a digest of each listed key's value when it was copied.
pub(crate) const COPIED: &str = "_sessionary.copied";
/// When the absolute limit began to run.
pub(crate) const STARTED: &str = "_sessionary.started";
/// The session's own idle limit, in seconds.
pub(crate) const IDLE: &str = "_sessionary.idle";
/// The session's own absolute limit, in seconds.
pub(crate) const ABSOLUTE: &str = "_sessionary.absolute";
/// A digest of the id for which the beacons were rendered.
pub(crate) const BEACONS: &str = "_sessionary.beacons";
/// The tag of the session's realm, unless that is the default one.
pub(crate) const REALM: &str = "_sessionary.realm";
/// For each guard whose recall no app has accepted yet, what its token was tied to.
pub(crate) const RECALLED: &str = "_sessionary.recalled";
/// For each guard, what shows without `APP_KEY` which password its mark stands for.
pub(crate) const PASSWORD: &str = "_sessionary.password";
/// Whether its cookies end with the browser, where that is not as configured.
pub(crate) const ON_CLOSE: &str = "_sessionary.on_close";
/// What Rust tells apart and PHP does not, by path.
const TYPES: &str = "_sessionary.types";
/// The stamps of flashed keys.
const FLASH: &str = "_sessionary.flash";

/// The notes of one payload. They are decoded only if need be.
#[derive(Clone, Copy)]
pub(crate) struct Notes<'a> {
    payload: &'a Payload,
    all: Option<Peek<'a>>,
}

impl<'a> Notes<'a> {
    #[inline]
    pub(crate) fn of(payload: &'a Payload) -> Self {
        Self { payload, all: payload.peek(KEY) }
    }

    pub(crate) fn get(self, note: &str) -> Option<&'a Value> {
        self.all?.get(name_of(note))?;
        self.payload.get(KEY)?.as_array()?.get(name_of(note))
    }

    #[inline(never)]
    pub(crate) fn int(self, note: &str) -> Option<i64> {
        self.all?.get(name_of(note))?.as_int()
    }

    pub(crate) fn text(self, note: &str) -> Option<&'a str> {
        str::from_utf8(self.all?.get(name_of(note))?.as_bytes()?).ok()
    }

    #[inline]
    pub(crate) fn span(self, note: &str) -> Option<Duration> {
        self.int(note)?.try_into().ok().map(Duration::from_secs)
    }

    /// `None` unless the session is a customer's site's copy of a login.
    pub(crate) fn site(self) -> Option<&'a str> {
        self.text(SITE)
    }

    pub(crate) fn realm(self) -> Option<&'a str> {
        self.text(REALM)
    }

    /// A note that has a text for each guard.
    pub(crate) fn by_guard(self, note: &str) -> Vec<(String, String)> {
        let entries = self.get(note).and_then(Value::as_array).into_iter().flat_map(Array::iter);
        let texts = entries.filter_map(|(guard, text)| Some((guard.as_str()?, text.as_str()?)));
        texts.map(|(guard, text)| (guard.to_owned(), text.to_owned())).collect()
    }

    pub(crate) fn expires_on_close(self) -> Option<bool> {
        self.get(ON_CLOSE).map(|it| *it == Value::Bool(true))
    }

    pub(crate) fn login_stamp(self) -> LoginStamp {
        self.int(LOGIN)
    }

    pub(crate) fn relogin(self, guard: &str) -> LoginStamp {
        self.get(RELOGIN)?.as_array()?.get(guard)?.as_int()
    }

    /// Later than the present one, whatever another server's clock said.
    pub(crate) fn next_login_stamp(self, clock: &Clock) -> i64 {
        clock.micros().max(self.login_stamp().unwrap_or_default().saturating_add(1))
    }

    pub(crate) fn moment(self, note: &str) -> Option<Timestamp> {
        self.span(note).map(|span| Timestamp::from_unix(span.as_secs()))
    }
}

#[inline]
fn name_of(note: &str) -> &str {
    note.get(KEY.len() + 1..).unwrap_or_default()
}

/// One guard's part of a note.
pub(crate) fn of_guard(note: &str, guard: &str) -> String {
    format!("{note}.{guard}")
}

pub(crate) fn seconds(seconds: u64) -> Value {
    i64::try_from(seconds).unwrap_or(i64::MAX).into()
}

pub(super) fn count(count: usize) -> Value {
    i64::try_from(count).unwrap_or(i64::MAX).into()
}

pub(super) fn flash_stamps(payload: &Payload) -> Option<&Array> {
    Notes::of(payload).get(FLASH)?.as_array()
}

pub(super) fn set_flash_stamps(payload: &mut Payload, stamps: Array) {
    set_or_forget(payload, FLASH, stamps);
}

/// `payload` as it is to be stored: with a note of the types that its bytes do not show.
pub(crate) fn with_types(payload: &Payload, limits: Limits) -> Cow<'_, Payload> {
    let mut types = payload.types(limits);
    if types.is_empty() && Notes::of(payload).get(TYPES).is_none() {
        return Cow::Borrowed(payload);
    }
    types.retain(|path, _| path.as_str().is_none_or(|path| path.split('.').next() != Some(KEY)));
    let mut payload = Cow::Borrowed(payload);
    if types != noted_types(&payload) {
        set_or_forget(payload.to_mut(), TYPES, types);
    }
    payload
}

/// Gives the values of a payload that was just read the types that they were put with.
pub(crate) fn restore_types(payload: &mut Payload) {
    if Notes::of(payload).get(TYPES).is_some() {
        payload.restore_types(&noted_types(payload));
    }
}

fn noted_types(payload: &Payload) -> Array {
    Notes::of(payload).get(TYPES).and_then(Value::as_array).cloned().unwrap_or_default()
}

fn set_or_forget(payload: &mut Payload, note: &str, entries: Array) {
    if !entries.is_empty() {
        payload.put(note, entries.into());
    } else if payload.forget(note) && payload.peek(KEY).and_then(Peek::has_entries) == Some(false) {
        payload.forget(KEY);
    }
}
