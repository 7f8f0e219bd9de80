//! A browser for an app that runs in the test's own process.

mod apps;
mod browser;
mod jar;
mod request;
mod response;

use std::{fmt, rc::Rc};

use http::{HeaderMap, Method};
use serde::Serialize;

use self::browser::{App, Browser, set_header};
pub use self::{request::TestRequest, response::TestResponse};
use crate::{Login, Result, Session, Sessions};

/// One browser, with its cookies, on an app that runs in process. Whatever fails, panics.
///
/// Its requests are those of a page on the app's own origin, so they pass the CSRF check. Its
/// cookies expire by [`Sessions::clock`]. For parallel requests, `join!` them.
pub struct TestClient {
    browser: Browser,
}

impl TestClient {
    fn of(sessions: &Sessions, app: Rc<App>) -> Self {
        Self { browser: Browser::new(sessions, app) }
    }

    /// Another browser on the same app, with no cookies.
    #[must_use]
    pub fn another(&self) -> Self {
        Self::of(&self.browser.sessions, self.browser.app.clone())
    }

    /// Sends this header with every request.
    #[must_use]
    #[track_caller]
    pub fn with_header(mut self, name: &str, value: &str) -> Self {
        set_header(&mut self.browser.headers, name, value);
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
        let (url, mut headers) = (self.browser.url("/"), HeaderMap::new());
        let exchange = self.browser.begin(&url, |_| true);
        let worked = exchange.scope(async { work(exchange.session().await?).await }).await;
        if let Some(failure) = exchange.finish(&mut headers).await {
            let why = String::from_utf8_lossy(failure.body());
            panic!("the session could not be stored: {why}");
        }
        self.browser.keep_cookies(&url, &headers);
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
        TestRequest::new(&self.browser, method, self.browser.url(url))
    }

    /// The value of a cookie that the app's own host would get.
    pub fn cookie(&self, name: &str) -> Option<String> {
        let (jar, url) = (self.browser.jar.borrow(), self.browser.url("/"));
        let mut cookies = jar.on_host(&url, self.browser.sessions.clock().now());
        let found = cookies.find(|cookie| cookie.name == name);
        found.map(|cookie| cookie.value.clone())
    }

    /// Sets a cookie on the app's own host, until the end of the test.
    pub fn set_cookie(&self, name: &str, value: &str) {
        self.remove_cookie(name);
        let (line, now) = (format!("{name}={value}"), self.browser.sessions.clock().now());
        self.browser.jar.borrow_mut().set(&self.browser.url("/"), &line, now);
    }

    /// Removes the cookies called `name`, on every host.
    pub fn remove_cookie(&self, name: &str) {
        self.browser.jar.borrow_mut().remove(name);
    }
}

impl fmt::Debug for TestClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestClient").finish_non_exhaustive()
    }
}
