//! What a session's record notes about its device.

use sessionary_wire::Payload;

use super::index::listed_until;
use crate::{
    SessionId,
    data::{
        Account, Change, LoginRef, Summary, logins,
        notes::{self, Notes},
    },
    records::Records,
};

/// The handle of a session's device.
pub(crate) fn handle_of(id: SessionId, payload: &Payload) -> String {
    Notes::of(payload).text(notes::DEVICE).map_or_else(|| first_handle(id), str::to_owned)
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
    let now = records.now();
    vec![
        Change::put(notes::DEVICE, handle),
        Change::put(notes::INDEXED, fingerprint(id, accounts)),
        Change::put_moment(notes::SEEN, now),
        Change::put_moment(notes::LISTED, listed_until(now, records.limits.lifetime)),
    ]
}

/// Whether the index knows of a session's id and logins, or `None` if it has none.
#[inline(always)]
pub(crate) fn is_indexed(id: SessionId, summary: &Summary) -> Option<bool> {
    let Summary { logins, indexed, .. } = summary;
    (!logins.is_empty()).then(|| *indexed == Some(fingerprint(id, logins)))
}

/// Changes when the id or a login does, which is when the index must be told. It is FNV-1a, for it
/// is stored, and is worked out on every signed-in request.
#[inline(always)]
fn fingerprint(id: SessionId, logins: &[Account]) -> i64 {
    let mut hash = mix(0x811c_9dc5, id.as_bytes());
    for Account { guard, user } in logins {
        hash = mix(mix(hash, guard.as_bytes()), user.text(&mut itoa::Buffer::new()).as_bytes());
    }
    hash.into()
}

/// Adds `text` and a NUL.
#[inline(never)]
fn mix(hash: u32, text: &[u8]) -> u32 {
    const PRIME: u32 = 0x0100_0193;
    let hash = text.iter().fold(hash, |hash, byte| (hash ^ u32::from(*byte)).wrapping_mul(PRIME));
    hash.wrapping_mul(PRIME)
}
