//! Refusing a value when it is put, if it could not be stored at the end of the request.

use sessionary_wire::Payload;

use super::{change::Change, log::Data};
use crate::Result;

/// What a request adds to a session by itself, such as its token and the lists of flashed keys.
const HOUSEKEEPING: usize = 512;

/// Bounds the work of a request that makes many changes to a session that is nearly full.
const TRIALS: u8 = 32;

/// Keeps count of a session's size, so that most changes are checked without writing all of it out.
pub(crate) struct Room {
    /// The size is no more than this.
    used: usize,
    /// How many more times the whole session may be written out.
    trials: u8,
}

impl Room {
    /// For a record of `size` bytes.
    pub(crate) fn after(size: usize) -> Self {
        Self { used: size, trials: TRIALS }
    }

    pub(crate) fn stop_checking(&mut self) {
        self.trials = 0;
    }

    /// Fails if `data` could not be stored after `change`. `size` fails as storing would.
    pub(crate) fn admit(
        &mut self,
        (data, change): (&Data, &Change),
        limit: usize,
        size: impl Fn(&Payload) -> Result<usize>,
    ) -> Result<()> {
        if self.trials == 0 || matches!(change, Change::Now(..)) {
            return Ok(());
        }
        let mut alone = Payload::new(data.payload().serialization());
        match change.apply(&mut alone).and_then(|()| size(&alone)) {
            Ok(added) if self.used + added + HOUSEKEEPING <= limit => self.used += added,
            added => {
                self.trials -= u8::from(added.is_ok());
                self.used = size(&data.preview(change)?)?;
            }
        }
        Ok(())
    }
}
