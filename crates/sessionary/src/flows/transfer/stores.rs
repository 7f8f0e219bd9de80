//! The two stores of a run, and what several of its steps do with them.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::receipts::{OF_USER, UserReceipt};
use crate::{
    Config, Error, Result,
    devices::{Ending, INDEX_PREFIX, Index, Indexes, Listeners},
    flows::{context::Core, revoke::finish_ending},
    id::digest,
    records::{Realm, Records, Slot, Stored},
    store::Kind,
};

/// A mark of any kind.
pub(super) type Fields = Map<String, Value>;

/// Both stores, as one realm sees them.
pub(super) struct Transfer {
    pub(super) old: Arc<Records>,
    pub(super) new: Arc<Records>,
    /// The new store's.
    pub(super) indexes: Indexes,
    /// Tells the old store's receipts from those of any other that was copied here.
    pub(super) source: String,
    /// A store that has been emptied has not logged everyone out.
    pub(super) is_old_empty: bool,
}

impl Transfer {
    pub(super) async fn new(old: &Core, new: &Core) -> Result<Self> {
        Ok(Self {
            source: source_of(&old.config),
            is_old_empty: is_empty(&old.records).await?,
            old: old.records.clone(),
            new: new.records.clone(),
            indexes: new.indexes()?.in_realm(new.records.clone(), Listeners::default()),
        })
    }

    /// The same stores, for the realm with this tag.
    pub(super) fn in_realm(&self, tag: Option<&str>) -> Self {
        let [old, new] = [&self.old, &self.new].map(|records| {
            let mut records = Records::clone(records);
            records.realm = tag.map(Realm::tagged);
            Arc::new(records)
        });
        let indexes = self.indexes.in_realm(new.clone(), Listeners::default());
        Self { old, new, indexes, source: self.source.clone(), is_old_empty: self.is_old_empty }
    }

    /// The realm and the user's digest that the name of a mark ends in.
    pub(super) fn whose<'a>(&self, ending: &'a str) -> (Self, &'a str) {
        let (user, tag) =
            ending.split_once('-').map_or((ending, None), |(it, tag)| (it, Some(tag)));
        (self.in_realm(tag), user)
    }

    pub(super) async fn old_index(&self, user: &str) -> Result<Option<Index>> {
        match self.old.marks.read(&self.indexes.name(INDEX_PREFIX, user)).await?.0 {
            Stored::Mark(index) => Ok(Some(index)),
            Stored::Nothing => Ok(None),
            Stored::Damaged => Err(damaged()),
        }
    }

    /// The devices that were copied, and cannot have expired since.
    pub(super) async fn user_receipt(&self, user: &str) -> Result<(UserReceipt, Slot)> {
        let (stored, slot) = self.new.marks.read(&self.indexes.name(OF_USER, user)).await?;
        let mut receipt = match stored {
            Stored::Mark(receipt) => receipt,
            Stored::Nothing | Stored::Damaged => UserReceipt::default(),
        };
        receipt.devices.retain(|device| self.new.now() < device.until);
        Ok((receipt, slot))
    }

    /// Ends a device in the new store, under whatever ids it has by now. False if it is not there.
    ///
    /// A revocation would also leave the mark that keeps the user's other devices out.
    pub(super) async fn end_device(&self, user: &str, handle: &str) -> Result<bool> {
        let (indexes, mut retry) = (&self.indexes, self.new.retry());
        loop {
            let (Some(mut index), slot) = indexes.read_by_digest(user).await? else {
                return Ok(false);
            };
            let Some(device) = index.get(handle) else { return Ok(false) };
            device.begin_ending(Ending::Quiet);
            if indexes.save(&index, &slot).await? {
                return finish_ending(indexes, &index).await.map(|()| true);
            }
            retry.again().await?;
        }
    }
}

pub(super) fn damaged() -> Error {
    Error::Unreadable("it is not the JSON of a mark".into())
}

async fn is_empty(records: &Records) -> Result<bool> {
    let mut cursor = None;
    while records.scan(Kind::Session, &mut cursor).await?.is_empty() {
        if cursor.is_none() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A store is known by its app's folder and its driver.
fn source_of(config: &Config) -> String {
    let dir = &config.store.database.dir;
    let dir = dir.canonicalize().unwrap_or_else(|_| dir.clone());
    digest(&[&dir.to_string_lossy(), &config.store.driver])
}
