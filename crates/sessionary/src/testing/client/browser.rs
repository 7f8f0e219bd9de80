//! What a client and its requests share: the app, the cookies, and the way between them.

use std::{
    cell::RefCell,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    pin::Pin,
    rc::Rc,
};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Request, Response, Uri,
    header::{COOKIE, HOST},
};

use super::jar::{self, Jar};
use crate::{Result, Session, Sessions, adapter::Exchange};

pub(super) type App = dyn Fn(Request<Bytes>) -> Pin<Box<dyn Future<Output = Response<Bytes>>>>;

/// Where every request comes from.
pub(super) const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 49152);

pub(super) struct Browser {
    pub(super) sessions: Sessions,
    pub(super) app: Rc<App>,
    pub(super) headers: HeaderMap,
    pub(super) jar: RefCell<Jar>,
}

impl Browser {
    pub(super) fn new(sessions: &Sessions, app: Rc<App>) -> Self {
        Self { sessions: sessions.clone(), app, headers: HeaderMap::new(), jar: RefCell::default() }
    }

    #[track_caller]
    pub(super) fn url(&self, target: &str) -> Uri {
        let own = self.sessions.config().url.as_ref();
        let base = own.map_or_else(|| "http://localhost".to_owned(), ToString::to_string);
        resolve(&base.parse().expect("an origin is a URL"), target)
    }

    pub(super) async fn send(&self, url: &Uri, mut request: Request<Bytes>) -> Response<Bytes> {
        // Only a whole URL can say that the connection was secure.
        *request.uri_mut() = match url.path_and_query() {
            Some(address) if url.scheme_str() == Some("http") => address.clone().into(),
            _ => url.clone(),
        };
        self.introduce(url, request.headers_mut(), |cookie| cookie.is_for(url.path()));
        let response = (self.app)(request).await;
        self.keep_cookies(url, response.headers());
        // The test may move the clock next, or look into the store.
        self.sessions.settle().await;
        response
    }

    /// The session that the next request to `url`'s host would find, short of a recall.
    pub(super) async fn look(&self, url: &Uri) -> Result<Session> {
        let remember = format!("{}_remember", self.sessions.config().cookie.name);
        let exchange = self.begin(url, |cookie| cookie.name != remember);
        exchange.session().await
    }

    pub(super) fn begin(&self, url: &Uri, sends: impl Fn(&jar::Cookie) -> bool) -> Exchange {
        let (mut head, ()) = Request::new(()).into_parts();
        // A path to which the app has given no options.
        head.uri = resolve(url, "/_sessionary/testing");
        head.headers = self.headers.clone();
        set_header(&mut head.headers, "sec-fetch-dest", "empty");
        self.introduce(url, &mut head.headers, sends);
        self.sessions.begin(&mut head, Some(PEER.ip()))
    }

    /// Adds the host and the cookies, unless the test gave its own.
    fn introduce(&self, url: &Uri, headers: &mut HeaderMap, sends: impl Fn(&jar::Cookie) -> bool) {
        let jar = self.jar.borrow();
        let cookies = jar.on_host(url, self.sessions.clock().now());
        let pairs: Vec<_> = cookies
            .filter(|cookie| sends(cookie))
            .map(|cookie| format!("{}={}", cookie.name, cookie.value))
            .collect();
        let host = url.authority().map(ToString::to_string).unwrap_or_default();
        for (name, value) in [(HOST, host), (COOKIE, pairs.join("; "))] {
            if !value.is_empty() && !headers.contains_key(&name) {
                set_header(headers, name.as_str(), &value);
            }
        }
    }

    pub(super) fn keep_cookies(&self, url: &Uri, headers: &HeaderMap) {
        let (mut jar, now) = (self.jar.borrow_mut(), self.sessions.clock().now());
        for line in headers.get_all(http::header::SET_COOKIE) {
            jar.set(url, &String::from_utf8_lossy(line.as_bytes()), now);
        }
    }
}

/// Where `target` leads from the page at `base`.
#[track_caller]
pub(super) fn resolve(base: &Uri, target: &str) -> Uri {
    let scheme = base.scheme_str().unwrap_or("http");
    let host = base.authority().map_or("localhost", |host| host.as_str());
    let path = base.path();
    let whole = match target.as_bytes() {
        _ if target.starts_with("http://") || target.starts_with("https://") => target.to_owned(),
        [b'/', b'/', ..] => format!("{scheme}:{target}"),
        [b'/', ..] => format!("{scheme}://{host}{target}"),
        [] | [b'?', ..] => format!("{scheme}://{host}{path}{target}"),
        _ => format!("{scheme}://{host}{}/{target}", jar::folder(path)),
    };
    match whole.parse() {
        Ok(url) => url,
        Err(why) => panic!("{target:?} is not a URL: {why}"),
    }
}

#[track_caller]
pub(super) fn set_header(headers: &mut HeaderMap, name: &str, value: &str) {
    match (HeaderName::try_from(name), HeaderValue::try_from(value)) {
        (Ok(name), Ok(value)) => drop(headers.insert(name, value)),
        _ => panic!("the header {name:?} has a character that HTTP does not allow"),
    }
}
