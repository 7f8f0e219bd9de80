//! What an exchange asks of the domains. On a host that is no site, each of these does nothing.

use bytes::Bytes;
use http::{HeaderMap, Response, Uri};

use super::{
    hop::{Hop, MARKER},
    kept_form::{self, Form, Standing},
    scripts,
    setup::Domains,
    step::SyncStep,
};
use crate::{
    Error, Result, Timestamp,
    cookies::CookiePlan,
    web::{Request, take_parameter},
};

/// Our own query parameters, which the app never sees.
#[derive(Default)]
pub(crate) struct Parameters {
    /// A sync has failed, and is not to be tried again until then.
    pub(crate) marker: Option<Timestamp>,
    /// The post stands for a kept form.
    pub(crate) form: Option<String>,
}

impl Parameters {
    pub(crate) fn take(uri: &mut Uri) -> Self {
        if uri.query().is_none_or(|query| !query.contains(MARKER)) {
            return Self::default();
        }
        let until = |value: String| Timestamp::from_unix(value.parse().unwrap_or_default());
        Self {
            marker: take_parameter(uri, MARKER).map(until),
            form: take_parameter(uri, kept_form::PARAMETER),
        }
    }
}

/// One request's dealings with the domains. The cookies that they set go into `cookies`.
pub(crate) struct Door<'a> {
    pub(crate) domains: &'a Domains,
    pub(crate) request: &'a Request,
    pub(crate) cookies: &'a mut CookiePlan,
}

impl<'a> Door<'a> {
    async fn hop(self) -> Result<Option<Hop<'a>>> {
        self.request.find_customer().await?;
        Ok(Hop::new(self.domains, self.request, self.cookies))
    }

    /// Returns the response, or `None` to let the app answer.
    pub(crate) async fn sync(self, step: SyncStep) -> Result<Option<Response<Bytes>>> {
        match self.hop().await {
            Ok(Some(mut hop)) => step.run(&mut hop).await,
            Err(error) if matches!(step, SyncStep::Ours { .. }) => Err(error),
            // A page that uses the session meets the error when it loads.
            _ => Ok(None),
        }
    }

    /// What a post would find. If the store cannot say, the post meets that when it loads.
    pub(crate) async fn standing(self) -> Option<Standing> {
        let hop = self.hop().await.ok()??;
        let presented = hop.request.present().await;
        let standing = match &presented {
            Ok(presented) => kept_form::standing(&hop, presented).await.ok(),
            Err(_) => None,
        };
        hop.request.preload(presented);
        standing
    }

    /// Keeps a form that cannot go through, and returns the way on. `token` is the one that it has.
    pub(crate) async fn keep(
        self,
        body: &[u8],
        token: Option<&str>,
        needs_user: bool,
    ) -> Result<Option<Response<Bytes>>> {
        match self.hop().await? {
            Some(mut hop) => kept_form::keep(&mut hop, body, token, needs_user).await,
            None => Ok(None),
        }
    }

    /// The body of the form that a post stands for.
    pub(crate) async fn resend(self, form: &Form) -> Result<Bytes> {
        match (form, self.hop().await?) {
            (Form::Resent(kept), Some(mut hop)) => kept_form::take(&mut hop, kept).await,
            _ => Err(Error::Ended),
        }
    }

    /// Adds the header that tells a script of a sync.
    pub(crate) async fn advise(self, headers: &mut HeaderMap) {
        if let Ok(Some(hop)) = self.hop().await {
            scripts::advise(&hop, hop.request.loaded().map(|it| &**it), headers).await;
        }
    }

    /// Has htmx, Inertia or Livewire reload the page whose post was refused with 419.
    pub(crate) async fn recover(self, refusal: &mut Response<Bytes>) {
        if let Ok(Some(hop)) = self.hop().await {
            scripts::recover(&hop, refusal);
        }
    }
}
