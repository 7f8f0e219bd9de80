//! A browser's requests, each of which can be stopped in its handler or on its way back.

use std::{net::SocketAddr, ops::Deref, sync::Arc};

use axum::{body::Body, extract::Request, response::Response};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri, header};
use parking_lot::Mutex;
use sessionary::{Session, SessionId};

use super::{App, Handling, jar::Jar};

/// Where browsers give up.
const MOST_REDIRECTS: usize = 19;

/// Clones share their cookies, like tabs.
#[derive(Clone)]
pub(crate) struct Browser {
    app: App,
    jar: Arc<Mutex<Jar>>,
}

#[derive(Clone)]
pub(crate) struct Call {
    browser: Browser,
    method: Method,
    pub(crate) url: Uri,
    headers: HeaderMap,
    body: Vec<Bytes>,
    peer: Option<SocketAddr>,
    sends_cookies: bool,
    pub(crate) redirects: usize,
}

/// A request in its handler. It derefs to the session.
pub(crate) struct Open {
    pub(crate) call: Call,
    pub(crate) handling: Handling,
}

/// An answer that has yet to reach the browser. Dropping it loses it.
pub(crate) struct InFlight {
    call: Call,
    response: Response,
}

pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
    pub(crate) redirects: usize,
}

impl Browser {
    pub(super) fn new(app: App) -> Self {
        Self { app, jar: Arc::default() }
    }

    /// Another browser, with a copy of this one's cookies.
    pub(crate) fn copy(&self) -> Self {
        Self { app: self.app.clone(), jar: Arc::new(Mutex::new(self.jar.lock().clone())) }
    }

    /// This browser, once `app` has taken over the sites.
    pub(crate) fn on(&self, app: &App) -> Self {
        Self { app: app.clone(), jar: self.jar.clone() }
    }

    /// A request with no headers of its own. A bare path is on `app.test`.
    pub(crate) fn call(&self, method: &str, url: &str) -> Call {
        let url =
            if url.starts_with('/') { format!("http://app.test{url}") } else { url.to_owned() };
        let (headers, body, peer, redirects) = Default::default();
        Call {
            browser: self.clone(),
            method: method.parse().unwrap(),
            url: url.parse().unwrap(),
            headers,
            body,
            peer,
            sends_cookies: true,
            redirects,
        }
    }

    /// Opens a page in a tab.
    pub(crate) fn page(&self, url: &str) -> Call {
        self.call("GET", url).header("sec-fetch-dest", "document").header("accept", "text/html")
    }

    /// Submits a form of the same origin.
    pub(crate) fn form(&self, url: &str) -> Call {
        self.call("POST", url)
            .header("sec-fetch-dest", "document")
            .header("sec-fetch-site", "same-origin")
    }

    /// What a script of the same origin sends.
    pub(crate) fn fetch(&self, method: &str, url: &str) -> Call {
        self.call(method, url)
            .header("sec-fetch-dest", "empty")
            .header("sec-fetch-site", "same-origin")
    }

    pub(crate) fn image(&self, url: &str) -> Call {
        self.call("GET", url).header("sec-fetch-dest", "image")
    }

    pub(crate) fn cookie(&self, host: &str, name: &str) -> Option<String> {
        let jar = self.jar.lock();
        jar.on(host, self.app.sessions.clock().now())
            .find(|(other, _)| *other == name)
            .map(|(_, value)| value.to_owned())
    }

    /// Each name and value.
    pub(crate) fn cookies(&self, host: &str) -> Vec<(String, String)> {
        let (jar, now) = (self.jar.lock(), self.app.sessions.clock().now());
        jar.on(host, now).map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// The id in the session cookie on `host`.
    pub(crate) fn id(&self, host: &str) -> Option<SessionId> {
        let sessions = &self.app.sessions;
        self.cookie(host, &sessions.config().cookie.name)
            .map(|value| sessions.open_cookie(&value).unwrap())
    }

    pub(crate) fn set_cookie(&self, host: &str, name: &str, value: &str) {
        self.jar
            .lock()
            .cookies
            .insert((host.to_owned(), name.to_owned()), (value.to_owned(), None));
    }

    pub(crate) fn clear_cookies(&self, host: &str) {
        self.jar.lock().cookies.retain(|(of, _), _| of != host);
    }

    pub(crate) fn block_cookies(&self, host: &str) {
        self.jar.lock().blocked.push(host.to_owned());
    }
}

impl Call {
    pub(crate) fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.insert(
            name.parse::<HeaderName>().unwrap(),
            HeaderValue::from_bytes(value.as_bytes()).unwrap(),
        );
        self
    }

    /// A body that arrives in pieces of `piece` bytes.
    pub(crate) fn body(mut self, content_type: &str, body: impl AsRef<[u8]>, piece: usize) -> Self {
        self.body = body.as_ref().chunks(piece).map(Bytes::copy_from_slice).collect();
        self.header("content-type", content_type)
    }

    pub(crate) fn from(mut self, address: &str) -> Self {
        self.peer = Some(SocketAddr::new(address.parse().unwrap(), 50_000));
        self
    }

    /// Made by another site in a way for which Lax cookies stay behind.
    pub(crate) fn cross_site(mut self) -> Self {
        self.sends_cookies = false;
        self.header("sec-fetch-site", "cross-site")
    }

    pub(crate) fn host(&self) -> &str {
        self.url.host().unwrap()
    }

    /// The request as it leaves, with the cookies that the browser has at this moment.
    pub(crate) fn leave(&self) -> Request {
        let pieces = self.body.clone().into_iter().map(Ok::<_, std::io::Error>);
        let mut request = Request::new(Body::from_stream(futures_util::stream::iter(pieces)));
        *request.method_mut() = self.method.clone();
        *request.uri_mut() = self.url.path_and_query().unwrap().clone().into();
        *request.headers_mut() = self.headers.clone();
        request
            .headers_mut()
            .entry(header::HOST)
            .or_insert(self.url.authority().unwrap().as_str().parse().unwrap());

        let (jar, now) = (self.browser.jar.lock(), self.browser.app.sessions.clock().now());
        let cookies: Vec<_> =
            jar.on(self.host(), now).map(|(name, value)| format!("{name}={value}")).collect();
        if self.sends_cookies && !cookies.is_empty() {
            request.headers_mut().append(
                header::COOKIE,
                HeaderValue::from_bytes(cookies.join("; ").as_bytes()).unwrap(),
            );
        }
        if let Some(peer) = self.peer {
            request.extensions_mut().insert(peer);
        }
        request
    }

    /// Takes the response's cookies. True if it is a redirect, which this call now stands for.
    pub(crate) fn arrive(&mut self, response: &Response) -> bool {
        let now = self.browser.app.sessions.clock().now();
        self.browser.jar.lock().take(self.host(), response.headers(), now);
        let Some(location) = response.headers().get(header::LOCATION) else {
            return false;
        };
        assert!(self.redirects < MOST_REDIRECTS, "a redirect loop");
        let location = location.to_str().unwrap();
        let origin = format!("{}://{}", self.url.scheme().unwrap(), self.url.authority().unwrap());
        let url = if location.starts_with('/') { origin + location } else { location.to_owned() };
        (self.url, self.method, self.redirects) =
            (url.parse().unwrap(), Method::GET, self.redirects + 1);
        self.body.clear();
        true
    }

    /// Follows redirects up to the next request whose path is `path`, and does not send that.
    pub(crate) async fn until(mut self, path: &str) -> Self {
        while self.url.path() != path {
            let response = self
                .browser
                .app
                .start(self.leave())
                .await
                .err()
                .expect("a redirect, not the handler");
            assert!(self.arrive(&response), "a redirect, not {}", response.status());
        }
        self
    }

    /// Follows redirects as far as the handler.
    pub(crate) async fn try_open(mut self) -> Result<Open, Reply> {
        loop {
            match self.browser.app.start(self.leave()).await {
                Ok(handling) => {
                    return Ok(Open { call: self, handling });
                }
                Err(response) if self.arrive(&response) => {}
                Err(response) => return Err(Reply::of(response, self.redirects).await),
            }
        }
    }

    pub(crate) async fn open(self) -> Open {
        self.try_open()
            .await
            .unwrap_or_else(|reply| panic!("no handler ran: {} {}", reply.status, reply.text()))
    }

    /// The whole request, with a handler that only loads the session.
    pub(crate) async fn send(self) -> Reply {
        match self.try_open().await {
            Ok(open) => open.finish().await,
            Err(reply) => reply,
        }
    }

    /// The whole request, which must succeed, with `handler` as its handler.
    pub(crate) async fn run<T>(
        self,
        handler: impl AsyncFnOnce(&Session) -> sessionary::Result<T>,
    ) -> T {
        let open = self.open().await;
        let value = handler(&open).await.unwrap();
        let reply = open.finish().await;
        assert_eq!(reply.status, 200, "{}", reply.text());
        value
    }

    /// The same, but the answer is still on its way.
    pub(crate) async fn answer<T>(
        self,
        handler: impl AsyncFnOnce(&Session) -> sessionary::Result<T>,
    ) -> InFlight {
        let open = self.open().await;
        _ = handler(&open).await;
        InFlight { response: open.handling.finish().await, call: open.call }
    }

    /// The status of the handler's error, or else of the answer.
    pub(crate) async fn status<T>(
        self,
        handler: impl AsyncFnOnce(&Session) -> sessionary::Result<T>,
    ) -> u16 {
        match self.try_open().await {
            Ok(open) => {
                let failure = handler(&open).await.err().map(|error| error.status().as_u16());
                let reply = open.finish().await;
                failure.unwrap_or(reply.status)
            }
            Err(reply) => reply.status,
        }
    }

    /// What a handler reads under `key`.
    pub(crate) async fn read(self, key: &str) -> serde_json::Value {
        self.run(async |session| session.get_or(key, serde_json::Value::Null)).await
    }

    /// Who a handler finds signed in.
    pub(crate) async fn user(self) -> Option<String> {
        self.run(async |session| Ok(session.user().map(|user| user.to_string()))).await
    }
}

impl Open {
    pub(crate) async fn finish(mut self) -> Reply {
        let response = self.handling.finish().await;
        self.call.arrive(&response);
        Reply::of(response, self.call.redirects).await
    }
}

impl InFlight {
    pub(crate) async fn arrive(mut self) -> Reply {
        self.call.arrive(&self.response);
        Reply::of(self.response, self.call.redirects).await
    }
}

impl Deref for Open {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.handling.session
    }
}

impl Reply {
    async fn of(response: Response, redirects: usize) -> Self {
        let (head, body) = response.into_parts();
        Self {
            status: head.status.as_u16(),
            headers: head.headers,
            body: axum::body::to_bytes(body, usize::MAX).await.unwrap(),
            redirects,
        }
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub(crate) fn cookies(&self) -> Vec<cookie::Cookie<'_>> {
        let lines = self.headers.get_all(header::SET_COOKIE).iter();
        lines.map(|line| cookie::Cookie::parse(line.to_str().unwrap()).unwrap()).collect()
    }

    pub(crate) fn cookie(&self, name: &str) -> Option<cookie::Cookie<'_>> {
        self.cookies().into_iter().find(|cookie| cookie.name() == name)
    }
}
