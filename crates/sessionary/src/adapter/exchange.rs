//! One request's way through the library. Every adapter is a few lines around this.

use std::{fmt, net::IpAddr, sync::Arc};

use bytes::Bytes;
use http::{HeaderMap, Response, Uri, header::CONTENT_TYPE, request::Parts};

use super::gate::Gate;
use crate::{
    Error, Result, Session, SessionLoader, Sessions,
    cookies::{Cookie, CookiePlan},
    domains::{Domains, Door, Form, Parameters, SyncStep},
    flows::{
        Context,
        commit::{Stage, commit},
        read_only::end_read_only,
    },
    web::{
        Head, Request,
        caching::{Caching, keep_private},
        expired_page,
        response::{ERROR_HEADER, has_expired},
    },
};

/// One request's way through Sessionary, for joining it to a framework that has no adapter yet.
///
/// ```
/// # use bytes::Bytes;
/// # use sessionary::Sessions;
/// async fn serve(sessions: &Sessions, request: http::Request<Bytes>) -> http::Response<Bytes> {
///     let (mut head, body) = request.into_parts();
///     let mut exchange = sessions.begin(&mut head, None);
///     let is_fed = exchange.wants_body();
///     if is_fed {
///         exchange.feed(&body);
///     }
///     if let Some(answer) = exchange.admit().await {
///         return answer;
///     }
///     let body = if is_fed { exchange.take_body() } else { body };
///     let mut response = exchange.scope(handler(head, body)).await;
///     exchange.finish(response.headers_mut()).await.unwrap_or(response)
/// }
/// # async fn handler(_: http::request::Parts, _: Bytes) -> http::Response<Bytes> { Default::default() }
/// ```
#[must_use = "a session is only stored by `finish`"]
pub struct Exchange {
    pub(super) loader: SessionLoader,
    /// `None` if no sites are configured.
    domains: Option<Arc<Domains>>,
    /// Absent for most requests, which go straight to their handler.
    pub(super) gate: Option<Box<Gate>>,
    /// The cookies of the request's earlier calls, if it was [paused](Self::pause).
    pub(super) held: Vec<String>,
}

impl Sessions {
    /// Starts on a request from `peer`, for an adapter of your own. It adds a
    /// [`SessionLoader`](crate::SessionLoader) to the extensions, and obeys a
    /// [`Route`](crate::Route) that it finds there.
    pub fn begin(&self, request: &mut Parts, peer: Option<IpAddr>) -> Exchange {
        Exchange::begin(self, request, None, None, peer)
    }
}

impl Exchange {
    /// `uri` is the request's whole URI, where a router has cut a prefix off the one in `parts`.
    /// `routed` is the path that the router goes by, where it decodes that first.
    pub(crate) fn begin(
        sessions: &Sessions,
        parts: &mut Parts,
        uri: Option<Uri>,
        routed: Option<&str>,
        peer: Option<IpAddr>,
    ) -> Self {
        let chosen = sessions.0.web.core.realm().is_none().then(|| sessions.1.of(parts)).flatten();
        let app = chosen.as_ref().unwrap_or(&sessions.0);
        let config = &app.web.core.config;
        let mut uri = uri.unwrap_or_else(|| parts.uri.clone());
        let ours = app.domains.as_ref().map(|_| Parameters::take(&mut uri)).unwrap_or_default();
        if ours.marker.is_some() || ours.form.is_some() {
            Parameters::take(&mut parts.uri);
        }
        let route = app.web.routes.of(parts, routed.unwrap_or(uri.path()));
        let head = Head::new(parts, uri, peer, config);
        if peer.is_none() && !config.trusted_proxies.is_empty() && !head.is_forward_auth {
            app.web.warn_if_forwarded(&parts.headers);
        }

        let domains = app.domains.clone();
        let sync = domains.as_ref().and_then(|it| SyncStep::of(it, &head, route, ours.marker));
        let form = domains
            .as_ref()
            .and_then(|it| Form::of(it, &head, route, ours.form, &mut parts.headers));
        let gate = Gate::of((&head, route), config, sync, form);

        let loader = SessionLoader(Arc::new(Request::new(app.web.clone(), head, route)));
        parts.extensions.insert(loader.clone());
        Self { loader, domains, gate, held: Vec::new() }
    }

    /// The URL that the browser asked for, as far as trusted proxies tell.
    pub fn url(&self) -> String {
        self.loader.0.place().origin() + self.loader.0.head.target()
    }

    /// Whether more of the body is needed, for the CSRF check or to keep a form. If so,
    /// [`feed`](Self::feed) it until this is false or the body ends.
    pub fn wants_body(&self) -> bool {
        self.gate.as_ref().is_some_and(|gate| gate.wants_body())
    }

    /// Hands over the next piece of the body.
    pub fn feed(&mut self, chunk: &[u8]) {
        if let Some(gate) = &mut self.gate {
            gate.feed(chunk);
        }
    }

    /// After [`admit`](Self::admit), gives what the handler is to read in place of all that was fed.
    /// That is the same bytes, unless the request sends a form that was kept while its site synced.
    pub fn take_body(&mut self) -> Bytes {
        self.gate.as_mut().map(|gate| gate.take_body()).unwrap_or_default()
    }

    /// Syncs with the other domains, takes the lock and checks for CSRF, as far as the request needs
    /// that. If it returns a response, send that and do not run the handler.
    pub async fn admit(&mut self) -> Option<Response<Bytes>> {
        let passed = self.gate.as_mut()?.pass(&self.loader.0, self.domains.as_deref()).await;
        let response = passed.unwrap_or_else(|error| Some(error.to_response()))?;
        Some(self.answer_with(response).await)
    }

    /// Ends the request with a response of our own.
    pub(super) async fn answer_with(&mut self, mut response: Response<Bytes>) -> Response<Bytes> {
        if has_expired(response.headers()) {
            response = Box::pin(self.way_on(response)).await;
        }
        self.unlock().await;
        self.send_cookies(response.headers_mut());
        response
    }

    /// Runs `handler` so that [`session`](crate::session) finds this request.
    pub fn scope<F: Future>(&self, handler: F) -> impl Future<Output = F::Output> + use<F> {
        self.loader.scoped(handler)
    }

    /// The request's session.
    pub async fn session(&self) -> Result<Session> {
        self.loader.load().await
    }

    /// Stores the session and adds its cookies to `headers`, with `Cache-Control: private` if the
    /// handler used it and did not say otherwise. It may return a response to send in place of the
    /// handler's: if storing fails, or if the handler's is a 419 that leaves a person no way on.
    pub async fn finish(mut self, headers: &mut HeaderMap) -> Option<Response<Bytes>> {
        if self.finish_at_once(headers) {
            None
        } else {
            Box::pin(self.finish_in_full(headers)).await
        }
    }

    /// Does all of [`finish`](Self::finish) if none of it has to wait. If false, it has yet to be done.
    pub(crate) fn finish_at_once(&mut self, headers: &mut HeaderMap) -> bool {
        let request = &*self.loader.0;
        let Some(context) = request.loaded().filter(|it| it.state().data.is_at_rest()) else {
            return false;
        };
        if !self.is_simple() || headers.keys().any(|name| name == ERROR_HEADER) {
            return false;
        }
        context.state().is_answer_shared = Caching::of(headers).is_for_everyone;
        let is_ended = end_read_only(context, context.core.records.now());
        if is_ended {
            offer_token(context);
            self.send_head(headers);
        }
        is_ended
    }

    pub(crate) async fn finish_in_full(
        &mut self,
        headers: &mut HeaderMap,
    ) -> Option<Response<Bytes>> {
        let failure = self.commit(headers).await.err();
        let is_error = headers.keys().any(|name| name == ERROR_HEADER);
        if failure.is_some() || is_error || !self.is_simple() {
            return Box::pin(self.conclude(headers, failure, is_error)).await;
        }
        self.send_head(headers);
        None
    }

    /// Whether it holds no lock, and has no script to tell about the other domains.
    #[inline(always)]
    fn is_simple(&self) -> bool {
        self.gate.as_ref().is_none_or(|gate| gate.lock.is_none())
            && !(self.domains.is_some() && self.loader.0.head.is_script())
    }

    /// `failure` is the commit's, and `is_error` says that the handler has answered with one of ours.
    async fn conclude(
        &mut self,
        headers: &mut HeaderMap,
        failure: Option<Error>,
        is_error: bool,
    ) -> Option<Response<Bytes>> {
        let mut own = failure.map(|error| error.to_response());
        if is_error && own.is_none() {
            own = Box::pin(self.instead_of_error(headers)).await;
        }
        if let Some(refusal) = own.take_if(|own| has_expired(own.headers())) {
            own = Some(Box::pin(self.way_on(refusal)).await);
        } else if self.is_personal() || is_error && has_expired(headers) {
            self.advise(own.as_mut().map_or(&mut *headers, Response::headers_mut)).await;
        }
        self.unlock().await;
        self.send_head(own.as_mut().map_or(headers, Response::headers_mut));
        own
    }

    async fn commit(&self, answer: &HeaderMap) -> Result<()> {
        let Some(context) = self.loader.0.loaded() else {
            return Ok(());
        };
        context.state().is_answer_shared = Caching::of(answer).is_for_everyone;
        commit(context, Stage::Last, context.core.records.now()).await?;
        offer_token(context);
        Ok(())
    }

    #[inline(always)]
    fn send_head(&mut self, headers: &mut HeaderMap) {
        if !self.send_cookies(headers) && self.is_personal() {
            keep_private(headers);
        }
        self.loader.0.head_sent();
    }

    /// What to send for a handler that has answered with one of our errors, if we can do better.
    async fn instead_of_error(&mut self, answer: &HeaderMap) -> Option<Response<Bytes>> {
        let request = &self.loader.0;
        if let (Some(gate), Some(domains)) = (&mut self.gate, &self.domains)
            && let Some(kept) = gate.keep_if_turned_away(request, domains, answer).await
        {
            return Some(kept);
        }
        // The app may have put a page of its own in the error's place.
        let is_plain =
            answer.get(CONTENT_TYPE).is_some_and(|it| it.as_bytes().starts_with(b"text/plain"));
        let can_improve = request.head.is_document() || request.head.fetcher().is_some();
        Error::expired_in(answer)
            .filter(|_| is_plain && can_improve)
            .map(|error| error.to_plain_response())
    }

    /// A 419 that does not leave a person stuck.
    async fn way_on(&self, refusal: Response<Bytes>) -> Response<Bytes> {
        let mut refusal = expired_page(&self.loader.0, refusal);
        if let Some(domains) = &self.domains {
            let (request, cookies) = (&*self.loader.0, &mut CookiePlan::default());
            Door { domains, request, cookies }.recover(&mut refusal).await;
        }
        self.advise(refusal.headers_mut()).await;
        refusal
    }

    /// Tells a script if its site needs a sync.
    pub(super) async fn advise(&self, headers: &mut HeaderMap) {
        let request = &*self.loader.0;
        if let Some(domains) = self.domains.as_ref().filter(|_| request.head.is_script()) {
            let cookies = &mut CookiePlan::default();
            Box::pin(Door { domains, request, cookies }.advise(headers)).await;
        }
    }

    /// Ends a request that has failed, in place of [`finish`](Self::finish). What it has yet to store
    /// is dropped. A login or a logout has taken effect already, so `headers` still get the cookies
    /// that are due: without them the browser would lose its session.
    pub async fn abort(mut self, headers: &mut HeaderMap) {
        self.unlock().await;
        self.send_cookies(headers);
        self.loader.0.head_sent();
    }

    /// Whether the answer may depend on who is asking.
    #[inline(always)]
    pub(crate) fn is_personal(&self) -> bool {
        self.loader.0.loaded().is_some() && !self.loader.0.route.stateless
    }

    /// The one way out for cookies, however the request ends. True if there were any besides the
    /// previous page's.
    #[inline(always)]
    pub(super) fn send_cookies(&mut self, headers: &mut HeaderMap) -> bool {
        let request = &self.loader.0;
        let mut plan = request.loaded().and_then(|context| context.take_cookies());
        if let Some(gate) = self.gate.as_mut().filter(|gate| !gate.cookies.is_empty()) {
            plan = Some(plan.unwrap_or_default().after(std::mem::take(&mut gate.cookies)).into());
        }
        let page = request.loaded().map(|context| context.take_page_cookie()).unwrap_or_default();
        let has_own = match (plan.filter(|plan| !plan.is_empty()), page) {
            (Some(plan), page) => request.send(*plan, page, headers),
            (None, Cookie::Leave) => false,
            (None, page) => {
                request.send_page(page, headers);
                false
            }
        };
        !self.held.is_empty() && self.send_held(headers) || has_own
    }

    pub(super) async fn unlock(&mut self) {
        if let Some(lock) = self.gate.as_mut().and_then(|gate| gate.lock.take()) {
            Box::pin(lock.release()).await;
        }
    }
}

/// Has the CSRF token sent to a browser that lacks its cookie.
#[inline(always)]
fn offer_token(context: &Context) {
    if context.visit.lacks_csrf_token && !context.visit.yields_cookies {
        context.state().token_due = true;
    }
}

#[cfg(any(feature = "tower", feature = "actix"))]
impl Exchange {
    /// Whether a layer further out already serves this request with the same cookie.
    #[inline(always)]
    pub(crate) fn is_under_way(sessions: &Sessions, parts: &Parts) -> bool {
        let outer = parts.extensions.get::<SessionLoader>();
        let own = &sessions.1.default.web.core.config.cookie.name;
        outer.is_some_and(|outer| {
            let realm = outer.0.web.core.records.realm.as_ref();
            let suffix = realm.map(|realm| realm.cookie_suffix()).unwrap_or_default();
            outer.0.config().cookie.name.strip_suffix(&suffix) == Some(own)
        })
    }

    /// Whether [`admit`](Self::admit) has anything to do.
    #[inline(always)]
    pub(crate) fn is_gated(&self) -> bool {
        self.gate.is_some()
    }

    /// Ends the request here, unless [`finish`](Self::finish) has something to do.
    #[inline(always)]
    pub(crate) fn unless_unused(self) -> Option<Self> {
        if self.is_gated() || self.loader.0.has_tried_to_load() {
            return Some(self);
        }
        self.loader.0.head_sent();
        None
    }

    pub(crate) fn loader(&self) -> &SessionLoader {
        &self.loader
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").finish_non_exhaustive()
    }
}
