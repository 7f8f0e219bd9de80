//! A request on its way to the app.

use std::{fmt, pin::Pin};

use bytes::Bytes;
use http::{
    HeaderMap, Method, Request, StatusCode, Uri,
    header::{CONTENT_LENGTH, CONTENT_TYPE, LOCATION},
};
use serde::Serialize;

use super::{
    browser::{Browser, resolve, set_header},
    response::TestResponse,
};

/// As many as browsers follow.
const MOST_REDIRECTS: usize = 20;

/// A request for a page, until told otherwise. Await it to send it.
#[must_use = "a request is only sent when it is awaited"]
pub struct TestRequest<'a> {
    browser: &'a Browser,
    method: Method,
    url: Uri,
    headers: HeaderMap,
    body: Bytes,
    follows: bool,
}

impl<'a> TestRequest<'a> {
    pub(super) fn new(browser: &'a Browser, method: Method, url: Uri) -> Self {
        let mut headers = HeaderMap::new();
        set_header(&mut headers, "accept", "text/html");
        set_header(&mut headers, "sec-fetch-dest", "document");
        set_header(&mut headers, "sec-fetch-site", "same-origin");
        headers.extend(browser.headers.clone());
        Self { browser, method, url, headers, body: Bytes::new(), follows: false }
    }

    /// Sets a header.
    #[track_caller]
    pub fn header(mut self, name: &str, value: &str) -> Self {
        set_header(&mut self.headers, name, value);
        self
    }

    /// Sends a form: pairs, a map or a struct.
    #[track_caller]
    pub fn form(self, fields: impl Serialize) -> Self {
        let body = serde_urlencoded::to_string(fields).expect("fields that a form can hold");
        self.body("application/x-www-form-urlencoded", body)
    }

    /// Sends JSON, [from a script](Self::background).
    #[track_caller]
    pub fn json(self, value: impl Serialize) -> Self {
        let body = serde_json::to_vec(&value).expect("a value that JSON can hold");
        self.background().body("application/json", body)
    }

    /// Sends any other body.
    #[track_caller]
    pub fn body(mut self, content_type: &str, body: impl Into<Bytes>) -> Self {
        self.body = body.into();
        self.headers.insert(CONTENT_LENGTH, self.body.len().into());
        self.header(CONTENT_TYPE.as_str(), content_type)
    }

    /// Makes it a script's request: a guest gets 401, and flash data that it does not read stays.
    pub fn background(self) -> Self {
        self.header("accept", "application/json").header("sec-fetch-dest", "empty")
    }

    /// Makes it another site's request, so that only a CSRF token lets it through. The cookies are
    /// still sent, as they are under `SameSite=None`.
    pub fn cross_site(self) -> Self {
        self.header("sec-fetch-site", "cross-site")
    }

    /// Follows redirects, to any host, and gives the last response. The same app answers them all.
    pub fn follow_redirects(mut self) -> Self {
        self.follows = true;
        self
    }

    async fn send(mut self) -> TestResponse {
        for _ in 0..=MOST_REDIRECTS {
            let mut request = Request::new(self.body.clone());
            *request.method_mut() = self.method.clone();
            *request.headers_mut() = self.headers.clone();
            let response = self.browser.send(&self.url, request).await;

            let status = response.status();
            let location = response.headers().get(LOCATION);
            let Some(next) = location.filter(|_| self.follows && status.is_redirection()) else {
                let session = self.browser.look(&self.url).await;
                return TestResponse::new(response, session);
            };
            self.url = resolve(&self.url, &String::from_utf8_lossy(next.as_bytes()));
            if ![StatusCode::TEMPORARY_REDIRECT, StatusCode::PERMANENT_REDIRECT].contains(&status) {
                (self.method, self.body) = (Method::GET, Bytes::new());
                self.headers.remove(CONTENT_LENGTH);
                self.headers.remove(CONTENT_TYPE);
            }
        }
        panic!("more than {MOST_REDIRECTS} redirects, the last to {}", self.url.path());
    }
}

impl<'a> IntoFuture for TestRequest<'a> {
    type Output = TestResponse;
    type IntoFuture = Pin<Box<dyn Future<Output = TestResponse> + 'a>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.send())
    }
}

impl fmt::Debug for TestRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TestRequest({} {})", self.method, self.url.path())
    }
}
