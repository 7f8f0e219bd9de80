//! `?realm=` on the API's routes: which tenant a call is about.

use std::{convert::Infallible, ops::Deref, sync::Arc};

use axum::{
    extract::{FromRequestParts, Query, Request},
    http::{StatusCode, request::Parts},
};
use serde::Deserialize;
use sessionary::Sessions;

use super::{Gateway, failure::Failure};

const LONGEST: usize = 255;

/// The gateway, with the sessions of the realm that the call names.
pub(super) struct Shared {
    gateway: Arc<Gateway>,
    pub(super) sessions: Sessions,
}

#[derive(Deserialize)]
struct Named {
    realm: Option<String>,
}

impl Shared {
    /// Puts the call into the realm that its query names. Only one who has the token may name one.
    pub(super) fn choose_realm(&self, request: &mut Request) -> Result<(), Failure> {
        let Query(Named { realm }) = Query::try_from_uri(request.uri())?;
        let Some(name) = realm else {
            return Ok(());
        };
        // Bytes that are not UTF-8 would all read as U+FFFD, and so name one realm.
        if !(1..=LONGEST).contains(&name.len()) || name.contains(char::REPLACEMENT_CHARACTER) {
            let message = format!(
                "`realm` has to be 1 to {LONGEST} bytes of UTF-8; leave it out for the default realm"
            );
            return Err(Failure::new(StatusCode::BAD_REQUEST, "realm", message));
        }
        request.extensions_mut().insert(self.sessions.realm(&name));
        Ok(())
    }
}

impl FromRequestParts<Arc<Gateway>> for Shared {
    type Rejection = Infallible;

    async fn from_request_parts(
        request: &mut Parts,
        gateway: &Arc<Gateway>,
    ) -> Result<Self, Infallible> {
        let sessions = request.extensions.get().unwrap_or(&gateway.sessions).clone();
        Ok(Self { gateway: gateway.clone(), sessions })
    }
}

impl Deref for Shared {
    type Target = Gateway;

    fn deref(&self) -> &Gateway {
        &self.gateway
    }
}
