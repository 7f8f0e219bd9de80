//! A blocking HTTP client that keeps cookies by host, as `curl -b jar -c jar` does.
//!
//! It only ever connects to loopback, whatever host a URL names.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use cookie::{Cookie, time::OffsetDateTime};
use serde_json::Value;
use ureq::http::{self, HeaderMap, Method};
use url::{Position, Url, form_urlencoded};

const MAX_REDIRECTS: usize = 20;

/// Values, still percent-encoded, by host and name. Attributes other than expiry are ignored.
type Jar = BTreeMap<(String, String), String>;

/// One cookie jar. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Client {
    jar: Arc<Mutex<Jar>>,
}

impl Client {
    /// A client with no cookies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens a page as a browser does: it asks for HTML, and follows redirects.
    pub fn visit(&self, url: &str) -> Response {
        self.get(url).header("accept", "text/html").follow()
    }

    /// A GET with no headers but `Host` and `Cookie`.
    pub fn get(&self, url: &str) -> Request {
        self.request("GET", url)
    }

    /// A POST.
    pub fn post(&self, url: &str) -> Request {
        self.request("POST", url)
    }

    /// A request with any method.
    pub fn request(&self, method: &str, url: &str) -> Request {
        Request {
            client: self.clone(),
            method: method.parse().expect("a method"),
            url: url.parse().expect("a URL"),
            headers: Vec::new(),
            body: Vec::new(),
        }
    }

    /// The value of a cookie on `host`, as it was sent.
    pub fn cookie(&self, host: &str, name: &str) -> Option<String> {
        let jar = self.jar.lock().unwrap();
        jar.get(&(host.to_owned(), name.to_owned())).cloned()
    }

    /// Sets a cookie on `host`.
    pub fn set_cookie(&self, host: &str, name: &str, value: &str) {
        let mut jar = self.jar.lock().unwrap();
        jar.insert((host.to_owned(), name.to_owned()), value.to_owned());
    }

    /// Keeps the cookies for whose host and name `keep` holds.
    pub fn retain_cookies(&self, keep: impl Fn(&str, &str) -> bool) {
        let mut jar = self.jar.lock().unwrap();
        jar.retain(|(host, name), _| keep(host, name));
    }

    /// Another client, with a copy of these cookies.
    pub fn fork(&self) -> Self {
        let jar = Arc::new(Mutex::new(self.jar.lock().unwrap().clone()));
        Self { jar }
    }

    /// The `Cookie` header that `host` gets.
    pub fn cookie_header(&self, host: &str) -> String {
        let jar = self.jar.lock().unwrap();
        let own = jar.iter().filter(|((owner, _), _)| owner == host);
        let pairs: Vec<_> = own.map(|((_, name), value)| format!("{name}={value}")).collect();
        pairs.join("; ")
    }

    /// Obeys a `Set-Cookie` header from `host`.
    pub fn accept_cookie(&self, host: &str, header: &str) {
        let cookie = Cookie::parse(header).expect("a valid Set-Cookie header");
        let is_over = match (cookie.max_age(), cookie.expires_datetime()) {
            (Some(age), _) => !age.is_positive(),
            (None, expiry) => expiry.is_some_and(|at| at <= OffsetDateTime::now_utc()),
        };
        if is_over {
            self.retain_cookies(|owner, name| (owner, name) != (host, cookie.name()));
        } else {
            self.set_cookie(host, cookie.name(), cookie.value());
        }
    }
}

/// A request that is not sent yet.
#[derive(Clone, Debug)]
#[must_use]
pub struct Request {
    client: Client,
    method: Method,
    url: Url,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

impl Request {
    /// Adds a header. `Host` and `Cookie` take the place of the client's own.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_lowercase(), value.to_owned()));
        self
    }

    /// Sets the body.
    pub fn body(mut self, body: impl Into<Vec<u8>>) -> Self {
        self.body = body.into();
        self
    }

    /// Sends `fields` as a form.
    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.header("content-type", "application/x-www-form-urlencoded").body(body)
    }

    /// Sends `value` as JSON.
    pub fn json(self, value: &Value) -> Self {
        self.header("content-type", "application/json").body(value.to_string())
    }

    /// Sends it, and follows no redirect.
    #[track_caller]
    pub fn send(&self) -> Response {
        match self.try_send() {
            Ok(response) => response,
            Err(why) => panic!("{} {}: {why}", self.method, self.url),
        }
    }

    /// Sends it, and follows redirects with GETs that keep its `Accept` and `User-Agent`.
    #[track_caller]
    pub fn follow(mut self) -> Response {
        for redirects in 0..=MAX_REDIRECTS {
            let response = self.send();
            match response.header("location") {
                Some(location) if (300..400).contains(&response.status) => {
                    self.url = self.url.join(location).expect("a valid Location");
                }
                _ => {
                    return Response { redirects, ..response };
                }
            }
            self.method = Method::GET;
            self.body.clear();
            self.headers.retain(|(name, _)| name == "accept" || name == "user-agent");
        }
        panic!("a redirect loop, at {}", self.url);
    }

    /// Like [`send`](Self::send), where getting no answer is not a failure of the test.
    pub fn try_send(&self) -> Result<Response, Box<dyn std::error::Error + Send + Sync>> {
        let host = self.url.host_str().expect("a URL with a host");
        let port = self.url.port().expect("a URL with a port");
        let target = &self.url[Position::BeforePath..Position::AfterQuery];
        let mut request = http::Request::builder()
            .method(&self.method)
            .uri(format!("http://127.0.0.1:{port}{target}"));
        let own = [("host", format!("{host}:{port}")), ("cookie", self.client.cookie_header(host))];
        for (name, value) in own {
            if !value.is_empty() && self.headers.iter().all(|(given, _)| given != name) {
                request = request.header(name, value);
            }
        }
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }

        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .user_agent("")
            .timeout_global(Some(Duration::from_secs(120)))
            .build()
            .new_agent();
        let response = if self.body.is_empty() && self.method.is_safe() {
            agent.run(request.body(())?)?
        } else {
            agent.run(request.body(&self.body[..])?)?
        };
        let (head, mut body) = response.into_parts();
        for header in head.headers.get_all("set-cookie") {
            self.client.accept_cookie(host, header.to_str()?);
        }
        Ok(Response {
            status: head.status.as_u16(),
            url: self.url.to_string(),
            redirects: 0,
            body: String::from_utf8_lossy(&body.with_config().read_to_vec()?).into_owned(),
            headers: head.headers,
        })
    }
}

/// An answer, read to its end.
#[derive(Clone, Debug)]
pub struct Response {
    /// The status code.
    pub status: u16,
    /// The URL that gave it.
    pub url: String,
    /// How many redirects led to it.
    pub redirects: usize,
    /// The headers.
    pub headers: HeaderMap,
    /// The body, as text.
    pub body: String,
}

impl Response {
    /// The first header of that name.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The body, which must be JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.body) {
            Ok(value) => value,
            Err(why) => panic!("not JSON ({why}): {self:#?}"),
        }
    }
}
