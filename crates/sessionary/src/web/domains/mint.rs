//! New ids for browsers that have none, made so that parallel tabs agree on one.

use std::time::Duration;

use bytes::Bytes;
use http::Response;
use sessionary_wire::random_alphanumeric;

use super::{
    hop::Hop,
    messages::{Flow, Mint},
};
use crate::{Result, SessionId};

/// How long a minted id waits for its cookie to come back.
pub(super) const MINT_LASTS: Duration = Duration::from_secs(60);

/// How many mint cookies are looked at; a browser that restores its tabs may have one for each.
const MOST_MINTS: usize = 32;

/// How many ids one handshake may make.
const MOST_ROUNDS: u8 = 3;

impl Hop<'_> {
    pub(super) fn mints(&self) -> Vec<Mint> {
        let prefix = self.cookie_name("new_");
        let cookies =
            self.request.head.cookies().filter(|(name, _)| name.starts_with(prefix.as_bytes()));
        cookies
            .take(MOST_MINTS)
            .filter_map(|(_, value)| self.domains.sealers.mint.open(value))
            .collect()
    }

    /// If the last id came back dead, it lost to another tab's, whose cookie the next round brings.
    /// If it did not come back, the browser refuses cookies.
    pub(super) fn may_mint(&self, flow: &Flow) -> bool {
        !flow.beacon && (flow.minted == 0 || flow.minted < MOST_ROUNDS && !self.mints().is_empty())
    }

    /// Makes an id, and has the browser come back with it and with any that its other tabs made.
    /// One without cookies never does, and the record soon expires.
    pub(super) async fn mint(&mut self, flow: Flow) -> Result<Response<Bytes>> {
        let (records, id) = (&self.core().records, SessionId::random());
        let expires_at = self.now + MINT_LASTS.min(records.lifetime());
        records
            .create(
                id,
                &records.encode(&records.blank())?,
                expires_at,
                &self.request.head.client(self.request.config()),
            )
            .await?;

        let millis =
            u64::try_from(self.request.web.clock.precise().as_millis()).unwrap_or(u64::MAX);
        let name = self.cookie_name(&format!("new_{}", random_alphanumeric(8)));
        self.outgoing.own(
            &name,
            &self.domains.sealers.mint.seal(&Mint { id, millis }),
            Some(MINT_LASTS),
        );
        Ok(self.send(
            self.site,
            "sync",
            &self.domains.sealers.flow.seal(&Flow { minted: flow.minted + 1, ..flow }),
        ))
    }
}
