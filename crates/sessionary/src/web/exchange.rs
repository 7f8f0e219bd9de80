//! One request's way through the library. Every adapter is a few lines around this.

use std::{fmt, net::IpAddr, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Response, Uri, request::Parts};
use sessionary_wire::names;

use super::{
    SessionLoader, Web,
    cookies::Outgoing,
    csrf::{self, Verdict},
    domains::{Errand, strip_marker},
    head::{Field, Head},
    loader::{Loaded, Presented, Request},
    response::add_cookies,
    token_search::TokenSearch,
};
use crate::{
    Error, Result, Session, Timestamp,
    handle::{Cookie, Outcome},
    lifecycle::Lock,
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
    errand: Option<Errand>,
    csrf: Verdict,
    search: Option<TokenSearch>,
    body: Bytes,
    lock: Option<Lock>,
    cookies: Vec<HeaderValue>,
}

impl Exchange {
    /// `uri` is the request's whole URI, where a router has cut a prefix off the one in `parts`.
    /// `routed` is the path that the router goes by, where it decodes that first.
    pub(crate) fn begin(
        web: Arc<Web>,
        parts: &mut Parts,
        uri: Option<Uri>,
        routed: Option<&str>,
        peer: Option<IpAddr>,
    ) -> Self {
        let (config, mut uri) = (&web.core.config, uri.unwrap_or_else(|| parts.uri.clone()));
        let marker = web
            .domains
            .as_ref()
            .and_then(|_| strip_marker(&mut uri).inspect(|_| _ = strip_marker(&mut parts.uri)));
        let route = web.routes.of(parts, routed.unwrap_or(uri.path()));
        let head = Head::new(parts.method.clone(), uri, &parts.headers, peer);

        let errand = web.domains.as_ref().and_then(|domains| domains.errand(&head, route, marker));
        let csrf = csrf::verdict(&head, route, &config.csrf);
        let is_checked = !route.stateless
            && (route.block.is_some() || is_oversized(&head, config.max_cookie_header));
        let gate = (errand.is_some() || csrf != Verdict::Passes || is_checked).then(|| {
            let content_type = head.get(Field::ContentType).filter(|_| csrf == Verdict::NeedsToken);
            let search = content_type
                .and_then(|content_type| TokenSearch::new(content_type, config.csrf.max_body));
            Box::new(Gate {
                errand,
                csrf,
                search,
                body: Bytes::new(),
                lock: None,
                cookies: Vec::new(),
            })
        });

        let (preloaded, loaded) = Default::default();
        let loader = SessionLoader(Arc::new(Request { web, head, route, preloaded, loaded }));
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
        let (request, gate) = (&*self.loader.0, self.gate.as_mut()?);
        let mut response = match gate.pass(&self.loader).await {
            Ok(answer) => answer?,
            Err(error) => {
                // A script that has lost its token can get it here, and try again.
                if let (Error::CsrfToken, Some(loaded)) = (&error, request.loaded.get()) {
                    gate.cookies.extend(request.cookies(loaded, true, request.web.clock.now()));
                }
                error.to_response()
            }
        };
        if let Some(lock) = gate.lock.take() {
            lock.release().await;
        }
        add_cookies(response.headers_mut(), std::mem::take(&mut gate.cookies));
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

    /// Stores the session and adds its cookies to `headers`. If that fails, it returns the response
    /// to send in place of the handler's.
    pub async fn finish(self, headers: &mut HeaderMap) -> Option<Response<Bytes>> {
        let request = &*self.loader.0;
        let (lock, mut cookies) =
            self.gate.map(|gate| (gate.lock, gate.cookies)).unwrap_or_default();
        let mut stored = Ok(());
        if let Some(loaded) = request.loaded.get() {
            let now = request.web.clock.now();
            let renew = !request.route.passive
                && loaded
                    .cookie
                    .as_ref()
                    .is_some_and(|cookie| cookie.claim_renewal(request.config(), now));
            stored = loaded.session.conclude(now, renew).await;
            let lacks_token = request
                .web
                .cookies
                .xsrf()
                .is_some_and(|(name, _)| request.head.cookie(name).next().is_none());
            cookies.extend(request.cookies(loaded, lacks_token && stored.is_ok(), now));
        }
        if let Some(lock) = lock {
            Box::pin(lock.release()).await;
        }
        let mut failure = stored.err().map(|error| error.to_response());
        add_cookies(failure.as_mut().map_or(headers, Response::headers_mut), cookies);
        failure
    }

    /// The request, and the cookies that [`admit`](Self::admit) has left for its response.
    pub(super) fn into_parts(self) -> (SessionLoader, Vec<HeaderValue>) {
        let cookies = self.gate.map(|gate| gate.cookies).unwrap_or_default();
        (self.loader, cookies)
    }
}

#[cfg(any(feature = "tower", feature = "actix"))]
impl Exchange {
    /// Whether a layer further out already serves this request with the same cookie.
    pub(crate) fn is_under_way(web: &Web, parts: &Parts) -> bool {
        let outer = parts.extensions.get::<SessionLoader>();
        outer.is_some_and(|outer| outer.0.config().cookie.name == web.core.config.cookie.name)
    }

    /// Whether [`admit`](Self::admit) has anything to do.
    pub(crate) fn is_gated(&self) -> bool {
        self.gate.is_some()
    }

    /// Whether [`finish`](Self::finish) has anything to do.
    pub(crate) fn is_used(&self) -> bool {
        self.is_gated() || self.loader.0.loaded.initialized()
    }

    pub(crate) fn loader(&self) -> &SessionLoader {
        &self.loader
    }
}

impl Gate {
    async fn pass(&mut self, loader: &SessionLoader) -> Result<Option<Response<Bytes>>> {
        let (request, limit) = (&*loader.0, loader.0.config().max_cookie_header);
        if is_oversized(&request.head, limit) {
            return Err(Error::TooLarge {
                what: "the Cookie header's size in bytes",
                limit,
                setting: "SESSIONARY_MAX_COOKIE_HEADER",
            });
        }
        if let (Some(errand), Some(domains)) = (self.errand, &request.web.domains)
            && let Some(answer) = domains.run(errand, request, &mut self.cookies).await?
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
            let search = self.search.take();
            csrf::check_token(
                &request.head,
                search.as_ref(),
                &request.web.cookies,
                &loader.load().await?,
            )?;
            self.body = search.map(TokenSearch::into_body).unwrap_or_default();
        }
        Ok(None)
    }
}

impl Request {
    /// Takes the lock of the request's session. With no id there is nobody to wait for.
    async fn lock(&self, hold: Duration, wait: Duration) -> Result<Option<Lock>> {
        let ids: Vec<_> = self
            .web
            .cookies
            .sessions(&self.head, self.config())
            .flatten()
            .map(|cookie| cookie.id)
            .collect();
        let id = match ids[..] {
            [] => return Ok(None),
            [only] => only,
            [first, ..] => {
                match self.present(&self.web.core.records, self.web.clock.now()).await? {
                    Presented::Id(cookie, _) => cookie.id,
                    _ => first,
                }
            }
        };
        let lock = self.web.locks_for_request().await?.acquire(id, hold, wait).await?;
        // What was read before the lock may be out of date.
        self.preloaded.lock().take();
        Ok(Some(lock))
    }

    pub(super) fn cookies(
        &self,
        loaded: &Loaded,
        lacks_token: bool,
        now: Timestamp,
    ) -> Vec<HeaderValue> {
        let Outcome { cookie, token, remember, signed_out } = loaded.session.outcome(lacks_token);
        let is_quiet = cookie == Cookie::Leave
            && token.is_none()
            && matches!(remember, Cookie::Leave)
            && signed_out.is_empty();
        if is_quiet && loaded.cookie_store.is_none() {
            return Vec::new();
        }

        let (web, config) = (&self.web, self.config());
        let mut outgoing = Outgoing::new(&web.cookies, config, self.place(), now);
        match cookie {
            Cookie::Set(id) => outgoing.session(id),
            Cookie::Clear => outgoing.clear(&config.cookie.name),
            Cookie::Leave => {}
        }
        let has = |name: &str| self.head.cookie(name).next().is_some();
        match (token, web.cookies.xsrf()) {
            (Some(token), _) => outgoing.xsrf(&token),
            (None, Some((name, _))) if cookie == Cookie::Clear && has(name) => outgoing.clear(name),
            _ => {}
        }
        match (remember, &web.core.users) {
            (Cookie::Set(token), Some(users)) => outgoing.remember(users, &token),
            (Cookie::Clear, _) => outgoing.clear(&web.cookies.remember_name),
            _ => {}
        }
        for name in
            signed_out.iter().map(|guard| names::remember_cookie(guard)).filter(|name| has(name))
        {
            outgoing.clear(&name);
        }
        loaded.cookie_store.iter().for_each(|store| store.send(&mut outgoing));
        outgoing.headers
    }
}

fn is_oversized(head: &Head, limit: usize) -> bool {
    head.all(Field::Cookie).map(<[u8]>::len).sum::<usize>() > limit
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").finish_non_exhaustive()
    }
}
