//! A browser's request, which can be stopped in its handler or on its way back.

use std::{net::SocketAddr, ops::Deref};

use axum::{body::Body, extract::Request, response::Response};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri, header};
use sessionary::Session;

use super::{Browser, Handling, Reply};

/// Where browsers give up.
const MOST_REDIRECTS: usize = 19;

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

impl Call {
    pub(super) fn new(browser: Browser, method: Method, url: Uri) -> Self {
        let (headers, body, peer, redirects) = Default::default();
        Self { browser, method, url, headers, body, peer, sends_cookies: true, redirects }
    }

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

        let (jar, now) = (self.browser.jar.lock(), self.browser.now());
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
        let now = self.browser.now();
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
                .app()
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
            match self.browser.app().start(self.leave()).await {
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
