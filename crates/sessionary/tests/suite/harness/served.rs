//! Handlers that run in their request's own task, as real ones do: they can race, fail and panic.

use std::{pin::Pin, sync::Arc};

use axum::{
    Json, Router,
    response::{IntoResponse, Response},
};
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::Value;
use sessionary::{Result, Session, Sessions, UserId};
use tokio::{sync::oneshot, task::JoinHandle};
use tower::ServiceExt;

use super::{Browser, Call, Reply};

type Boxed<T> = Pin<Box<dyn Future<Output = T> + Send>>;
type Handler = Box<dyn FnOnce(Session) -> Boxed<Response> + Send>;

/// A request that has loaded its session, and whose handler has yet to run.
pub(crate) struct Paused {
    resume: oneshot::Sender<()>,
    task: JoinHandle<Reply>,
}

impl Call {
    /// Sends it to `app` with the cookies of this moment, however much later it is awaited. The
    /// handler's value is the body, as JSON.
    pub(crate) fn serve<T: Serialize, F: Future<Output = Result<T>> + Send + 'static>(
        self,
        app: &Sessions,
        handler: impl FnOnce(Session) -> F + Send + 'static,
    ) -> Boxed<Reply> {
        let handler = |session| -> Boxed<Response> {
            let work = handler(session);
            Box::pin(async { work.await.map(Json).into_response() })
        };
        self.dispatch(app, Box::new(handler))
    }

    /// The same, but it stops once the session is loaded.
    pub(crate) fn pause<T: Serialize, F: Future<Output = Result<T>> + Send + 'static>(
        self,
        app: &Sessions,
        handler: impl FnOnce(Session) -> F + Send + 'static,
    ) -> Boxed<Paused> {
        let ((loaded, has_loaded), (resume, resumed)) = (oneshot::channel(), oneshot::channel());
        let request = self.serve(app, async |session| {
            loaded.send(()).unwrap();
            resumed.await.unwrap();
            handler(session).await
        });
        Box::pin(async {
            let task = tokio::spawn(request);
            if has_loaded.await.is_err() {
                panic!("the handler did not run: {:?}", task.await);
            }
            Paused { resume, task }
        })
    }

    fn dispatch(mut self, app: &Sessions, handler: Handler) -> Boxed<Reply> {
        let handler = Arc::new(Mutex::new(Some(handler)));
        let once = move |session: Session| handler.lock().take().unwrap()(session);
        let (router, request) = (Router::new().fallback(once).layer(app.layer()), self.leave());
        Box::pin(async move {
            let response = router.oneshot(request).await.unwrap();
            self.arrive(&response);
            Reply::of(response, 0).await
        })
    }
}

impl Paused {
    /// Lets the handler run at once, whenever the answer is awaited.
    pub(crate) fn resume(self) -> JoinHandle<Reply> {
        self.resume.send(()).unwrap();
        self.task
    }

    pub(crate) async fn finish(self) -> Reply {
        self.resume().await.unwrap()
    }

    /// Drops the request, as a server does when its client hangs up.
    pub(crate) async fn hang_up(self) {
        self.task.abort();
        assert!(self.task.await.unwrap_err().is_cancelled());
    }
}

/// A browser that has a session, in which `cart` is `tea`.
pub(crate) async fn guest(app: &Sessions) -> Browser {
    let browser = Browser::new();
    let filled = browser.post("/").serve(app, async |session| session.put("cart", "tea"));
    filled.await.ok();
    browser
}

/// The same, with `user` signed in.
pub(crate) async fn member(app: &Sessions, user: impl Into<UserId>) -> Browser {
    let (browser, user) = (guest(app).await, user.into());
    let login = browser.post("/").serve(app, async |session| session.login(user).await);
    login.await.ok();
    browser
}

/// What `key` holds, as a script sees it.
pub(crate) async fn read(browser: &Browser, app: &Sessions, key: &'static str) -> Value {
    let read = browser.poll("/").serve(app, async move |session| session.get::<Value>(key));
    read.await.ok()
}

/// Who is signed in, as a script sees it.
pub(crate) async fn user(browser: &Browser, app: &Sessions) -> Value {
    let read = browser.poll("/").serve(app, async |session| Ok(session.user()));
    read.await.ok()
}
