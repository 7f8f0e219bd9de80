//! One request through the layer, with no network, to a handler that the test writes in place.

use std::{pin::Pin, sync::Arc};

use axum::{
    Json, Router,
    body::{Body, to_bytes},
    response::{IntoResponse, Response},
};
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::Value;
use sessionary::{Error, Result, Session, Sessions, UserId};
use sessionary_testkit::http::Client;
use tokio::{sync::oneshot, task::JoinHandle};
use tower::ServiceExt;

use super::HOST;

type Boxed<T> = Pin<Box<dyn Future<Output = T> + Send>>;
type Handler = Box<dyn FnOnce(Session) -> Boxed<Response> + Send>;

/// A request with the cookies that its browser had when it was made.
pub(crate) struct Call {
    browser: Client,
    request: http::Request<Body>,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) cookies: Vec<String>,
    pub(crate) error: Option<Error>,
    pub(crate) body: String,
}

/// A request that has loaded its session, and whose handler has yet to run.
pub(crate) struct Paused {
    resume: oneshot::Sender<()>,
    task: JoinHandle<Answer>,
}

pub(crate) fn page(browser: &Client) -> Call {
    Call::new(browser, "GET", "document")
}

pub(crate) fn poll(browser: &Client) -> Call {
    Call::new(browser, "GET", "empty")
}

pub(crate) fn post(browser: &Client) -> Call {
    Call::new(browser, "POST", "empty")
}

/// A browser that has a session, in which `cart` is `tea`.
pub(crate) async fn guest(app: &Sessions) -> Client {
    let browser = Client::new();
    let filled = post(&browser).run(app, async |session| session.put("cart", "tea"));
    filled.await.ok();
    browser
}

/// The same, with `user` signed in.
pub(crate) async fn member(app: &Sessions, user: impl Into<UserId>) -> Client {
    let (browser, user) = (guest(app).await, user.into());
    let login = post(&browser).run(app, async |session| session.login(user).await);
    login.await.ok();
    browser
}

/// What `key` holds, as a script sees it.
pub(crate) async fn read(browser: &Client, app: &Sessions, key: &'static str) -> Value {
    let read = poll(browser).run(app, async move |session| session.get::<Value>(key));
    read.await.ok()
}

/// Who is signed in, as a script sees it.
pub(crate) async fn user(browser: &Client, app: &Sessions) -> Value {
    let read = poll(browser).run(app, async |session| Ok(session.user()));
    read.await.ok()
}

impl Call {
    fn new(browser: &Client, method: &str, destination: &str) -> Self {
        let request = http::Request::builder()
            .method(method)
            .header("host", HOST)
            .header("cookie", browser.cookie_header(HOST))
            .header("sec-fetch-site", "same-origin")
            .header("sec-fetch-dest", destination);
        Self { browser: browser.clone(), request: request.body(Body::empty()).unwrap() }
    }

    pub(crate) fn at(mut self, path: &str) -> Self {
        *self.request.uri_mut() = path.parse().unwrap();
        self
    }

    /// The browser obeys the answer's cookies.
    pub(crate) fn run<T: Serialize, F: Future<Output = Result<T>> + Send + 'static>(
        self,
        app: &Sessions,
        handler: impl FnOnce(Session) -> F + Send + 'static,
    ) -> Boxed<Answer> {
        let handler = |session| -> Boxed<Response> {
            let work = handler(session);
            Box::pin(async { work.await.map(Json).into_response() })
        };
        Box::pin(self.send(app.clone(), Box::new(handler)))
    }

    pub(crate) async fn pause<T: Serialize, F: Future<Output = Result<T>> + Send + 'static>(
        self,
        app: &Sessions,
        handler: impl FnOnce(Session) -> F + Send + 'static,
    ) -> Paused {
        let ((loaded, has_loaded), (resume, resumed)) = (oneshot::channel(), oneshot::channel());
        let task = tokio::spawn(self.run(app, async |session| {
            loaded.send(()).unwrap();
            resumed.await.unwrap();
            handler(session).await
        }));
        if has_loaded.await.is_err() {
            panic!("the handler did not run: {:?}", task.await);
        }
        Paused { resume, task }
    }

    async fn send(self, app: Sessions, handler: Handler) -> Answer {
        let handler = Arc::new(Mutex::new(Some(handler)));
        let once = move |session: Session| handler.lock().take().unwrap()(session);
        let router = Router::new().fallback(once).layer(app.layer());
        let (head, body) = router.oneshot(self.request).await.unwrap().into_parts();
        let cookies = head.headers.get_all("set-cookie").iter();
        let cookies: Vec<_> = cookies.map(|cookie| cookie.to_str().unwrap().to_owned()).collect();
        for cookie in &cookies {
            self.browser.accept_cookie(HOST, cookie);
        }
        Answer {
            status: head.status.as_u16(),
            cookies,
            error: head.extensions.get().cloned(),
            body: String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap(),
        }
    }
}

impl Answer {
    /// What the handler returned. The request must have succeeded.
    #[track_caller]
    pub(crate) fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{self:?}");
        serde_json::from_str(&self.body).unwrap()
    }

    /// The text of the error. The request must have failed with `status`, and sent no cookie.
    #[track_caller]
    pub(crate) fn failure(&self, status: u16) -> String {
        assert_eq!((self.status, self.cookies.len()), (status, 0), "{self:?}");
        self.error.as_ref().unwrap().to_string()
    }
}

impl Paused {
    /// Lets the handler run at once, whenever the answer is awaited.
    pub(crate) fn resume(self) -> JoinHandle<Answer> {
        self.resume.send(()).unwrap();
        self.task
    }

    pub(crate) async fn finish(self) -> Answer {
        self.resume().await.unwrap()
    }

    /// Drops the request, as a server does when its client hangs up.
    pub(crate) async fn hang_up(self) {
        self.task.abort();
        assert!(self.task.await.unwrap_err().is_cancelled());
    }
}
