//! Suspending a request for an app that leaves every decision to us.
//!
//! The cookies of one call wait in the note until the last, which knows whether they still hold.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Response, header::SET_COOKIE};

use super::{
    exchange::Exchange,
    page::{PageOptions, sets},
    suspend::{Stage, Suspension},
};
use crate::{
    flows::{Standing, suspend::Held},
    web::caching::{add_cookies, keep_private},
};

impl Exchange {
    /// Like [`suspend`](Self::suspend) at [`Stage::Midway`], for a request whose last call ends with
    /// [`finish`](Self::finish). The error is a response to send in place of the app's.
    ///
    /// Each call gives all the cookies that are due so far, so send only the last call's. If that is
    /// not [`due`](Suspension::due) and the app has changed nothing and set no `Cache-Control`,
    /// `headers` are complete and it can be left out.
    ///
    /// ```
    /// # use bytes::Bytes;
    /// # use http::{HeaderMap, Response, request::Parts};
    /// # use sessionary::{Result, Sessions};
    /// # async fn calls(sessions: Sessions, mut request: Parts, mut again: Parts) -> Result<Response<Bytes>> {
    /// let found = match sessions.begin(&mut request, None).pause(&mut HeaderMap::new()).await {
    ///     Ok(found) => found,
    ///     Err(refusal) => return Ok(*refusal),
    /// };
    ///
    /// // The app runs with `found.data`, and then sends what it did to any process.
    /// let (mut last, mut response) = (sessions.begin(&mut again, None), Response::default());
    /// last.resume(&found.note).await?.increment("visits")?;
    /// Ok(last.finish(response.headers_mut()).await.unwrap_or(response))
    /// # }
    /// ```
    pub async fn pause(
        mut self,
        headers: &mut HeaderMap,
    ) -> Result<Suspension, Box<Response<Bytes>>> {
        let mut suspension = match self.store(Stage::Midway, PageOptions::new()).await {
            Ok(suspension) => suspension,
            Err(error) => return Err(self.answer_with(error.to_response()).await.into()),
        };
        self.advise(headers).await;
        self.unlock().await;
        if !self.send_cookies(headers) {
            keep_private(headers);
        }

        // The last call works out the previous page's cookie anew.
        let previous = &self.loader.0.cookies().previous.name;
        let cookies = headers.get_all(SET_COOKIE).iter().filter(|it| !sets(it, previous));
        let cookies = cookies.filter_map(|it| it.to_str().ok());
        let held = Held {
            cookies: cookies.map(str::to_owned).collect(),
            is_lapsed: self.gate.as_ref().is_some_and(|gate| gate.is_lapsed),
        };
        let request = &self.loader.0;
        let lacks_token = request.loaded().is_some_and(|it| it.visit.lacks_csrf_token);
        suspension.due |= !held.cookies.is_empty() || suspension.stored && lacks_token;
        if !held.is_empty()
            && let Some(mut note) = request.web.notes.open(&suspension.note)
        {
            note.held = held;
            suspension.note = request.web.notes.seal(&note);
        }
        Ok(suspension)
    }

    /// Takes over what the last call has left for this one.
    pub(super) fn take_over(&mut self, held: Held) {
        self.held = held.cookies;
        if let Some(gate) = self.gate.as_mut().filter(|_| held.is_lapsed) {
            gate.resume_lapsed();
        }
    }

    /// Adds the cookies of earlier calls that `headers` have no newer form of. True if it added any.
    pub(super) fn send_held(&mut self, headers: &mut HeaderMap) -> bool {
        // The session has ended since, and they would displace the cookies of the one that followed.
        let context = self.loader.0.loaded();
        if context.is_some_and(|it| matches!(it.state().standing, Standing::Detached(_))) {
            return false;
        }
        let is_outdated = |held: &str| {
            let name = held.split_inclusive('=').next().unwrap_or_default().as_bytes();
            headers.get_all(SET_COOKIE).iter().any(|newer| newer.as_bytes().starts_with(name))
        };
        let held = std::mem::take(&mut self.held).into_iter().filter(|held| !is_outdated(held));
        let held: Vec<_> = held.filter_map(|held| HeaderValue::try_from(held).ok()).collect();
        let any = !held.is_empty();
        add_cookies(headers, held);
        any
    }
}
