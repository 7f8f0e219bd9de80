//! The `forgotten-` marks. Every logout and revocation moves the expiry of its user's, so they also
//! tell when a store last saw one.

use std::time::Duration;

use super::{
    report::Outcome,
    stores::{Fields, Transfer},
};
use crate::{
    Result, Timestamp,
    devices::{EVERYONE, FORGOTTEN},
    records::{Records, Slot, Stored},
};

/// The field in which a copy notes its own expiry, so that a later run sees whether it has moved.
const COPIED_UNTIL: &str = "copied_until";

/// By how much an expiry that is read back can differ from the one that was written.
const DRIFT: Duration = Duration::from_secs(3);

pub(super) async fn copy(
    new: &Records,
    name: &str,
    mut mark: Fields,
    until: Timestamp,
) -> Result<Outcome> {
    // A little early, so that even a logout here in the same second moves it by more than drift.
    let until = until - 3 * DRIFT;
    mark.insert(COPIED_UNTIL.into(), until.unix().into());
    let (here, slot) = new.marks.read::<Fields>(name).await?;
    let is_due = matches!(here, Stored::Nothing)
        || copied_until(&here, &slot).is_some_and(|copied| copied + DRIFT < until);
    // Whoever wins the swap instead has written a later one.
    let is_copied = is_due && new.marks.swap(&slot, Some((&mark, until))).await?;
    Ok(if is_copied { Outcome::Mark } else { Outcome::Nothing })
}

/// The expiry of a `forgotten-` mark that is still as a run left it.
fn copied_until(mark: &Stored<Fields>, slot: &Slot) -> Option<Timestamp> {
    let Stored::Mark(mark) = mark else { return None };
    let noted = mark.get(COPIED_UNTIL)?.as_u64()?;
    let has_moved = slot.expires_at()?.unix().abs_diff(noted) > DRIFT.as_secs();
    (!has_moved).then_some(Timestamp::from_unix(noted))
}

impl Transfer {
    /// Whether the new store has seen a logout or a revocation of `user` since `moment`. That may
    /// have been meant for all their devices, those that it did not know of too.
    pub(super) async fn has_ended_since(&self, user: &str, moment: Timestamp) -> Result<bool> {
        let lasts = self.indexes.laravel_cookie_lasts();
        for name in [user, EVERYONE].map(|whose| self.indexes.name(FORGOTTEN, whose)) {
            let (mark, slot) = self.new.marks.read::<Fields>(&name).await?;
            let is_ours = copied_until(&mark, &slot).is_none();
            if is_ours && slot.expires_at().is_some_and(|until| moment <= until - lasts + DRIFT) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
