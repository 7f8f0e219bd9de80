//! What a session's record notes about its device.

use sessionary_wire::{Payload, Value};

use super::index::listed_until;
use crate::{
    SessionId,
    data::{
        Account, Change, LoginRef, for_each_login, logins,
        notes::{self, Notes},
    },
    records::Records,
};

/// The handle of a session's device.
pub(crate) fn handle_of(id: SessionId, payload: &Payload) -> String {
    let noted = Notes::of(payload).get(notes::DEVICE).and_then(Value::as_str);
    noted.map_or_else(|| first_handle(id), str::to_owned)
}

/// Who is signed in to a session, if anybody is.
pub(crate) fn login_ref(id: SessionId, payload: &Payload) -> Option<LoginRef> {
    let users: Vec<_> = logins(payload).iter().map(Account::digest).collect();
    let (handle, stamp) = (handle_of(id, payload), Notes::of(payload).login_stamp());
    (!users.is_empty()).then_some(LoginRef { users, handle, stamp })
}

/// Until a handle is noted it follows from the id, so that all who race to index a session agree.
pub(super) fn first_handle(id: SessionId) -> String {
    id.digest("device")[..16].to_owned()
}

/// The notes which say that the index knows of this id and these logins.
pub(crate) fn indexed_notes(
    id: SessionId,
    handle: &str,
    accounts: &[Account],
    records: &Records,
) -> Vec<Change> {
    let (now, mut fingerprint) = (records.now(), Fingerprint::of(id));
    accounts.iter().for_each(|it| fingerprint.add_login(&it.guard, &it.user.to_string()));
    vec![
        Change::put(notes::DEVICE, handle),
        Change::put(notes::INDEXED, i64::from(fingerprint.0)),
        Change::put_moment(notes::SEEN, now),
        Change::put_moment(notes::LISTED, listed_until(now, records.limits.lifetime)),
    ]
}

/// Whether the index knows of a session's id and logins, or `None` if it has none.
pub(crate) fn is_indexed(id: SessionId, payload: &Payload) -> Option<bool> {
    let mut fingerprint = None;
    for_each_login(payload, |guard, user| {
        fingerprint.get_or_insert_with(|| Fingerprint::of(id)).add_login(guard, user);
    });
    fingerprint.map(|it| Notes::of(payload).int(notes::INDEXED) == Some(it.0.into()))
}

/// Changes when the id or a login does, which is when the index must be told. It is FNV-1a, for it
/// is stored, and is worked out on every signed-in request.
struct Fingerprint(u32);

impl Fingerprint {
    fn of(id: SessionId) -> Self {
        let mut fingerprint = Self(0x811c_9dc5);
        fingerprint.add(id.as_bytes());
        fingerprint
    }

    fn add_login(&mut self, guard: &str, user: &str) {
        self.add(guard.as_bytes());
        self.add(user.as_bytes());
    }

    fn add(&mut self, text: &[u8]) {
        let mix = |hash: u32, byte: &u8| (hash ^ u32::from(*byte)).wrapping_mul(0x0100_0193);
        self.0 = text.iter().chain(&[0]).fold(self.0, mix);
    }
}
