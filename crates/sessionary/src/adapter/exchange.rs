//! One request's way through the library. Every adapter is a few lines around this.

use std::{fmt, net::IpAddr, sync::Arc};

use bytes::Bytes;
use http::{HeaderMap, Response, Uri, request::Parts};

use crate::{
    Error, Result, Session, SessionLoader, Sessions,
    cookies::CookiePlan,
    domains::{self, Domains, SyncStep, strip_marker},
    error::Limit,
    flows::commit::{Stage, commit},
    records::Lock,
    web::{
        Field, Head, Request, TokenSearch,
        csrf::{self, Verdict},
        response::keep_private,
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
///     if exchange.wants_body() {
///         exchange.feed(&body);
///     }
///     if let Some(answer) = exchange.admit().await {
///         return answer;
///     }
///     let mut response = exchange.scope(handler(head, body)).await;
///     exchange.finish(response.headers_mut()).await.unwrap_or(response)
/// }
/// # async fn handler(_: http::request::Parts, _: Bytes) -> http::Response<Bytes> { Default::default() }
/// ```
#[must_use = "a session is only stored by `finish`"]
pub struct Exchange {
    pub(super) loader: SessionLoader,
    /// Absent for most requests, which go straight to their handler.
    gate: Option<Box<Gate>>,
}

/// What has to happen before the handler runs, and what that leaves for afterwards.
struct Gate {
    sync: Option<(Arc<Domains>, SyncStep)>,
    csrf: Verdict,
    search: Option<TokenSearch>,
    body: Bytes,
    lock: Option<Lock>,
    cookies: CookiePlan,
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
        let (app, config) = (&sessions.0, sessions.config());
        let mut uri = uri.unwrap_or_else(|| parts.uri.clone());
        let marker = app.domains.as_ref().and_then(|_| strip_marker(&mut uri));
        if marker.is_some() {
            strip_marker(&mut parts.uri);
        }
        let route = app.web.routes.of(parts, routed.unwrap_or(uri.path()));
        let head = Head::new(parts.method.clone(), uri, &parts.headers, peer);

        let sync = app.domains.as_ref().and_then(|domains| {
            SyncStep::of(domains, &head, route, marker).map(|step| (domains.clone(), step))
        });
        let csrf = csrf::verdict(&head, route, &config.csrf);
        let is_checked = !route.stateless
            && (route.block.is_some() || head.jar.size() > config.max_cookie_header);
        let gate = (sync.is_some() || csrf != Verdict::Passes || is_checked).then(|| {
            let content_type = head.get(Field::ContentType).filter(|_| csrf == Verdict::NeedsToken);
            let search = content_type.and_then(|kind| TokenSearch::new(kind, config.csrf.max_body));
            let (body, lock, cookies) = Default::default();
            Box::new(Gate { sync, csrf, search, body, lock, cookies })
        });

        let loader = SessionLoader(Arc::new(Request::new(app.web.clone(), head, route)));
        parts.extensions.insert(loader.clone());
        Self { loader, gate }
    }

    /// Whether the CSRF check needs more of the body. If so, [`feed`](Self::feed) it until this is
    /// false or the body ends.
    pub fn wants_body(&self) -> bool {
        self.gate
            .as_ref()
            .and_then(|gate| gate.search.as_ref())
            .is_some_and(TokenSearch::wants_more)
    }

    /// Hands over the next piece of the body.
    pub fn feed(&mut self, chunk: &[u8]) {
        if let Some(search) = self.gate.as_mut().and_then(|gate| gate.search.as_mut()) {
            search.feed(chunk);
        }
    }

    /// After [`admit`](Self::admit), gives back all that was fed, for the handler to read first.
    pub fn take_body(&mut self) -> Bytes {
        self.gate.as_mut().map(|gate| std::mem::take(&mut gate.body)).unwrap_or_default()
    }

    /// Syncs with the other domains, takes the lock and checks for CSRF, as far as the request needs
    /// that. If it returns a response, send that and do not run the handler.
    pub async fn admit(&mut self) -> Option<Response<Bytes>> {
        let passed = self.gate.as_mut()?.pass(&self.loader.0).await;
        let mut response = passed.unwrap_or_else(|error| Some(error.to_response()))?;
        self.unlock().await;
        self.send_cookies(response.headers_mut());
        Some(response)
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
    /// handler used it and did not say otherwise. If that fails, it returns the response to send in
    /// place of the handler's.
    pub async fn finish(mut self, headers: &mut HeaderMap) -> Option<Response<Bytes>> {
        let mut failure = None;
        if let Some(context) = self.loader.0.loaded() {
            let (core, jar) = (&context.core, &context.visit.jar);
            match commit(context, Stage::Last, core.records.now()).await {
                Ok(()) if core.cookies.xsrf.iter().all(|(name, _)| jar.has(name)) => {}
                Ok(()) => context.state().token_due = true,
                Err(error) => failure = Some(error.to_response()),
            }
        }
        self.unlock().await;
        let headers = failure.as_mut().map_or(headers, Response::headers_mut);
        if !self.send_cookies(headers) && self.is_personal() {
            keep_private(headers);
        }
        failure
    }

    /// Ends a request that has failed, in place of [`finish`](Self::finish). What it has yet to store
    /// is dropped. A login or a logout has taken effect already, so `headers` still get the cookies
    /// that are due: without them the browser would lose its session.
    pub async fn abort(mut self, headers: &mut HeaderMap) {
        self.unlock().await;
        self.send_cookies(headers);
    }

    /// Whether the answer may depend on who is asking.
    pub(crate) fn is_personal(&self) -> bool {
        self.loader.0.loaded().is_some() && !self.loader.0.route.stateless
    }

    /// The one way out for cookies, however the request ends. True if there were any.
    pub(super) fn send_cookies(&mut self, headers: &mut HeaderMap) -> bool {
        let request = &self.loader.0;
        let mut plan = request.loaded().map(|context| context.take_cookies()).unwrap_or_default();
        if let Some(gate) = &mut self.gate {
            plan = plan.after(std::mem::take(&mut gate.cookies));
        }
        request.send(plan, headers)
    }

    pub(super) async fn unlock(&mut self) {
        if let Some(lock) = self.gate.as_mut().and_then(|gate| gate.lock.take()) {
            Box::pin(lock.release()).await;
        }
    }
}

#[cfg(any(feature = "tower", feature = "actix"))]
impl Exchange {
    /// Whether a layer further out already serves this request with the same cookie.
    pub(crate) fn is_under_way(sessions: &Sessions, parts: &Parts) -> bool {
        let outer = parts.extensions.get::<SessionLoader>();
        outer.is_some_and(|outer| outer.0.config().cookie.name == sessions.config().cookie.name)
    }

    /// Whether [`admit`](Self::admit) has anything to do.
    pub(crate) fn is_gated(&self) -> bool {
        self.gate.is_some()
    }

    /// Whether [`finish`](Self::finish) has anything to do.
    pub(crate) fn is_used(&self) -> bool {
        self.is_gated() || self.loader.0.loaded().is_some()
    }

    pub(crate) fn loader(&self) -> &SessionLoader {
        &self.loader
    }
}

impl Gate {
    async fn pass(&mut self, request: &Request) -> Result<Option<Response<Bytes>>> {
        let limit = request.config().max_cookie_header;
        if request.head.jar.size() > limit {
            return Err(Limit::CookieHeader.exceeded(limit));
        }
        if let Some((domains, step)) = &self.sync
            && let Some(answer) = domains::run(domains, *step, request, &mut self.cookies).await?
        {
            return Ok(Some(answer));
        }
        if self.csrf == Verdict::OtherOrigin {
            return Err(Error::CsrfOrigin);
        }
        if let Some((hold, wait)) = request.route.block {
            self.lock = request.lock(hold, wait).await?;
        }
        if self.csrf == Verdict::NeedsToken {
            let (search, context) = (self.search.take(), request.load().await?);
            // A script that has lost its token gets it with the refusal, and can try again.
            csrf::check_token(&request.head, search.as_ref(), context)
                .inspect_err(|_| context.state().token_due = true)?;
            self.body = search.map(TokenSearch::into_body).unwrap_or_default();
        }
        Ok(None)
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").finish_non_exhaustive()
    }
}
