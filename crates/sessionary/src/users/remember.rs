//! Remember-me, with one token for each device.

use serde::{Deserialize, Serialize};
use sessionary_wire::{Payload, random_alphanumeric};
use subtle::ConstantTimeEq;

use super::{
    Users,
    device::is_signed_in,
    index::{Index, Listing, Remembered},
};
use crate::{
    Error, Result, SessionId, Timestamp,
    id::digest,
    lifecycle::Record,
    session::{Account, logins},
    store::Client,
};

/// What the remember-me cookie holds, sealed. The store has only the hash of `secret`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct RememberToken {
    #[serde(flatten)]
    pub(crate) account: Account,
    pub(crate) handle: String,
    secret: String,
    pub(crate) until: Timestamp,
    /// Laravel's password mark at the time, so that a recall cannot outlive a change of password.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) password: Option<String>,
}

pub(crate) enum Recalled {
    /// The device has a live session already.
    Joined(SessionId, Box<Record>),
    /// It now has this one, with the payload that was offered.
    Started(SessionId),
    /// The token is good, but its device's session holds a login that it does not grant.
    Deferred,
    Refused,
}

impl Users {
    /// Gives a device a new token, in place of any that it had.
    pub(crate) async fn remember(
        &self,
        account: &Account,
        handle: &str,
        password: Option<String>,
    ) -> Result<RememberToken> {
        let secret = random_alphanumeric(43);
        let until = self.records.now() + self.config.remember_lifetime;
        let hash = digest(&[&secret]);
        let give = |index: &mut Index| {
            let device = index.get(handle).filter(|device| !device.is_ending());
            let hash = hash.clone();
            device.map(|device| device.remember = Some(Remembered { hash, until }))
        };
        self.edit(account, give).await?.ok_or(Error::Ended)?;
        Ok(RememberToken {
            account: account.clone(),
            handle: handle.to_owned(),
            secret,
            until,
            password,
        })
    }

    /// Takes a device's token away, and leaves its session. True if it had one.
    pub(crate) async fn forget(&self, account: &Account, handle: &str) -> Result<bool> {
        let take = |index: &mut Index| index.get(handle)?.remember.take();
        let taken = self.edit(account, take).await?;
        Ok(taken.is_some_and(|taken| self.records.now() < taken.until))
    }

    /// Ends the device that `token` is for, if the token is still good.
    pub(crate) async fn disown(&self, token: &RememberToken) -> Result<()> {
        if self.is_good(token).await? {
            let chosen = |handle: &str| handle == token.handle;
            self.revoke(&token.account, chosen).await?;
        }
        Ok(())
    }

    pub(crate) fn seal(&self, token: &RememberToken) -> String {
        self.sealer.seal_token(&serde_json::to_vec(token).unwrap_or_default())
    }

    pub(crate) fn open(&self, cookie: &str) -> Option<RememberToken> {
        serde_json::from_slice(&self.sealer.open_token(cookie).ok()?).ok()
    }

    pub(crate) async fn is_good(&self, token: &RememberToken) -> Result<bool> {
        let (mut index, _) = self.index(&token.account).await?;
        Ok(self.device_of(&mut index, token).is_some())
    }

    /// Leads a token to its device's one live session, making that from `payload` if there is none.
    /// Of requests that race here one makes it, and the rest join it.
    pub(crate) async fn recall(
        &self,
        token: &RememberToken,
        payload: &Payload,
        new: SessionId,
        client: &Client,
    ) -> Result<Recalled> {
        let (mut retry, mut created) = (self.records.retry(), false);
        let outcome = loop {
            let (mut index, slot) = self.index(&token.account).await?;
            let Some(device) = self.device_of(&mut index, token) else {
                break Recalled::Refused;
            };
            let present = self.records.present_among(&device.ids).await?;
            device.ids.clear();
            let mut live = None;
            for (id, record) in present {
                match record {
                    Some(record) if is_signed_in(&record.payload, &token.account) => {
                        live.get_or_insert(match logins(&record.payload).len() {
                            1 => Recalled::Joined(id, Box::new(record)),
                            _ => Recalled::Deferred,
                        });
                    }
                    Some(_) => {}
                    None => device.ids.push(id),
                }
            }
            if let Some(joined) = live {
                break joined;
            }

            let now = self.records.now();
            if !std::mem::replace(&mut created, true) {
                let (encoded, until) =
                    (self.records.encode(payload)?, now + self.records.lifetime());
                self.records.create(new, &encoded, until, client).await?;
            }
            device.note(new, client, now);
            if self.save(&index, &slot).await? {
                return Ok(Recalled::Started(new));
            }
            retry.again().await?;
        };
        if created {
            self.records.discard(new).await?;
        }
        Ok(outcome)
    }

    fn device_of<'a>(
        &self,
        index: &'a mut Index,
        token: &RememberToken,
    ) -> Option<&'a mut Listing> {
        let hash = digest(&[&token.secret]);
        let matches =
            |remembered: &Remembered| remembered.hash.as_bytes().ct_eq(hash.as_bytes()).into();
        let now = self.records.now();
        index.get(&token.handle).filter(|device| {
            device.is_remembered(now) && device.remember.as_ref().is_some_and(matches)
        })
    }
}
