//! A browser for an app that runs in the test's own process.

mod apps;
mod jar;
mod request;
mod response;

use std::{
    cell::RefCell,
    fmt,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    pin::Pin,
    rc::Rc,
};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Request, Response, Uri,
    header::{COOKIE, HOST},
};
use serde::Serialize;

use self::jar::Jar;
pub use self::{request::TestRequest, response::TestResponse};
use crate::{Login, Result, Session, Sessions, adapter::Exchange};

type App = dyn Fn(Request<Bytes>) -> Pin<Box<dyn Future<Output = Response<Bytes>>>>;

/// Where every request comes from.
const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 49152);

/// One browser, with its cookies, on an app that runs in process. Whatever fails, panics.
///
/// Its requests are those of a page on the app's own origin, so they pass the CSRF check. Its
/// cookies expire by [`Sessions::clock`]. For parallel requests, `join!` them.
pub struct TestClient {
    sessions: Sessions,
    app: Rc<App>,
    headers: HeaderMap,
    jar: RefCell<Jar>,
}

impl TestClient {
    fn of(sessions: &Sessions, app: Rc<App>) -> Self {
        Self { sessions: sessions.clone(), app, headers: HeaderMap::new(), jar: RefCell::default() }
    }

    /// Another browser on the same app, with no cookies.
    #[must_use]
    pub fn another(&self) -> Self {
        Self::of(&self.sessions, self.app.clone())
    }

    /// Sends this header with every request.
    #[must_use]
    #[track_caller]
    pub fn with_header(mut self, name: &str, value: &str) -> Self {
        set_header(&mut self.headers, name, value);
        self
    }

    /// Puts each entry of a map or a struct into the session.
    pub async fn with_session(&self, values: impl Serialize) -> &Self {
        self.in_session(async |session| session.put_many(values)).await;
        self
    }

    /// Signs a user in, as [`Session::login`] does.
    pub async fn acting_as(&self, login: impl Into<Login>) -> &Self {
        self.in_session(async |session| session.login(login).await).await;
        self
    }

    /// Runs `work` on the session as a background request would, without calling the app.
    ///
    /// ```
    /// # use sessionary::testing::{self, TestClient};
    /// # #[tokio::main] async fn main() {
    /// # let client = TestClient::new(&testing::sessions().await, axum::Router::new());
    /// client.in_session(async |session| session.guard("admin").login(1).await).await;
    /// # }
    /// ```
    pub async fn in_session<T>(&self, work: impl AsyncFnOnce(Session) -> Result<T>) -> T {
        let (url, mut headers) = (self.url("/"), HeaderMap::new());
        let exchange = self.begin(&url, |_| true);
        let worked = exchange.scope(async { work(exchange.session().await?).await }).await;
        if let Some(failure) = exchange.finish(&mut headers).await {
            let why = String::from_utf8_lossy(failure.body());
            panic!("the session could not be stored: {why}");
        }
        self.keep_cookies(&url, &headers);
        worked.unwrap_or_else(|error| panic!("the session could not be prepared: {error}"))
    }

    /// A GET for a path, or for a whole URL. Paths are on `APP_URL`, or else on `http://localhost`.
    #[track_caller]
    pub fn get(&self, url: &str) -> TestRequest<'_> {
        self.request(Method::GET, url)
    }

    /// A POST.
    #[track_caller]
    pub fn post(&self, url: &str) -> TestRequest<'_> {
        self.request(Method::POST, url)
    }

    /// A request with any method.
    #[track_caller]
    pub fn request(&self, method: Method, url: &str) -> TestRequest<'_> {
        TestRequest::new(self, method, self.url(url))
    }

    /// The value of a cookie that the app's own host would get.
    pub fn cookie(&self, name: &str) -> Option<String> {
        let (jar, url) = (self.jar.borrow(), self.url("/"));
        let mut cookies = jar.on_host(&url, self.sessions.clock().now());
        let found = cookies.find(|cookie| cookie.name == name);
        found.map(|cookie| cookie.value.clone())
    }

    /// Sets a cookie on the app's own host, until the end of the test.
    pub fn set_cookie(&self, name: &str, value: &str) {
        self.remove_cookie(name);
        let (line, now) = (format!("{name}={value}"), self.sessions.clock().now());
        self.jar.borrow_mut().set(&self.url("/"), &line, now);
    }

    /// Removes the cookies called `name`, on every host.
    pub fn remove_cookie(&self, name: &str) {
        self.jar.borrow_mut().remove(name);
    }

    #[track_caller]
    fn url(&self, target: &str) -> Uri {
        let own = self.sessions.config().url.as_ref();
        let base = own.map_or_else(|| "http://localhost".to_owned(), ToString::to_string);
        resolve(&base.parse().expect("an origin is a URL"), target)
    }

    async fn send(&self, url: &Uri, mut request: Request<Bytes>) -> Response<Bytes> {
        // Only a whole URL can say that the connection was secure.
        *request.uri_mut() = match url.path_and_query() {
            Some(address) if url.scheme_str() == Some("http") => address.clone().into(),
            _ => url.clone(),
        };
        self.introduce(url, request.headers_mut(), |cookie| cookie.is_for(url.path()));
        let response = (self.app)(request).await;
        self.keep_cookies(url, response.headers());
        response
    }

    /// The session that the next request to `url`'s host would find, short of a recall.
    async fn look(&self, url: &Uri) -> Result<Session> {
        let remember = format!("{}_remember", self.sessions.config().cookie.name);
        let exchange = self.begin(url, |cookie| cookie.name != remember);
        exchange.session().await
    }

    fn begin(&self, url: &Uri, sends: impl Fn(&jar::Cookie) -> bool) -> Exchange {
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

    fn keep_cookies(&self, url: &Uri, headers: &HeaderMap) {
        let (mut jar, now) = (self.jar.borrow_mut(), self.sessions.clock().now());
        for line in headers.get_all(http::header::SET_COOKIE) {
            jar.set(url, &String::from_utf8_lossy(line.as_bytes()), now);
        }
    }
}

impl fmt::Debug for TestClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestClient").finish_non_exhaustive()
    }
}

/// Where `target` leads from the page at `base`.
#[track_caller]
fn resolve(base: &Uri, target: &str) -> Uri {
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
fn set_header(headers: &mut HeaderMap, name: &str, value: &str) {
    match (HeaderName::try_from(name), HeaderValue::try_from(value)) {
        (Ok(name), Ok(value)) => drop(headers.insert(name, value)),
        _ => panic!("the header {name:?} has a character that HTTP does not allow"),
    }
}
