//! A browser: its cookies, and the kinds of request that it makes.

use std::sync::Arc;

use parking_lot::Mutex;
use sessionary::{SessionId, Timestamp};

use super::{App, Call, HOST, jar::Jar};

/// Clones share their cookies, like tabs.
#[derive(Clone)]
pub(crate) struct Browser {
    app: Option<App>,
    pub(super) jar: Arc<Mutex<Jar>>,
}

impl Browser {
    /// A browser of no app, whose requests are each [served](Call::serve) by the one that they name.
    /// With no clock to go by, it never lets a cookie expire: the server has to refuse it.
    pub(crate) fn new() -> Self {
        Self { app: None, jar: Arc::default() }
    }

    pub(super) fn app(&self) -> &App {
        self.app.as_ref().expect("a browser that is on an app")
    }

    pub(super) fn now(&self) -> Timestamp {
        self.app.as_ref().map_or(Timestamp::from_unix(0), |app| app.sessions.clock().now())
    }

    /// Another browser, with a copy of this one's cookies.
    pub(crate) fn copy(&self) -> Self {
        Self { app: self.app.clone(), jar: Arc::new(Mutex::new(self.jar.lock().clone())) }
    }

    /// This browser, once `app` has taken over the sites.
    pub(crate) fn on(&self, app: &App) -> Self {
        Self { app: Some(app.clone()), jar: self.jar.clone() }
    }

    /// A request with no headers of its own. A bare path is on [`HOST`].
    pub(crate) fn call(&self, method: &str, url: &str) -> Call {
        let url = if url.starts_with('/') { format!("http://{HOST}{url}") } else { url.to_owned() };
        Call::new(self.clone(), method.parse().unwrap(), url.parse().unwrap())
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

    pub(crate) fn poll(&self, url: &str) -> Call {
        self.fetch("GET", url)
    }

    pub(crate) fn post(&self, url: &str) -> Call {
        self.fetch("POST", url)
    }

    pub(crate) fn image(&self, url: &str) -> Call {
        self.call("GET", url).header("sec-fetch-dest", "image")
    }

    pub(crate) fn cookie(&self, host: &str, name: &str) -> Option<String> {
        let jar = self.jar.lock();
        jar.on(host, self.now())
            .find(|(other, _)| *other == name)
            .map(|(_, value)| value.to_owned())
    }

    /// Each name and value.
    pub(crate) fn cookies(&self, host: &str) -> Vec<(String, String)> {
        let (jar, now) = (self.jar.lock(), self.now());
        jar.on(host, now).map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// The id in the session cookie on `host`.
    pub(crate) fn id(&self, host: &str) -> Option<SessionId> {
        let sessions = &self.app().sessions;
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
