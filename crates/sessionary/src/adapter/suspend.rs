//! One request in several calls, for an app that runs in another process.

use std::fmt;

use http::{HeaderMap, HeaderValue};
use sessionary_wire::Payload;

use super::{
    exchange::Exchange,
    page::{PageOptions, take_cookie},
};
use crate::{
    Error, Refusal, Result, Session, SessionId,
    data::notes::{self, Notes},
    flows::{
        commit::{self, commit},
        suspend,
    },
};

/// How far the app has come when [`Exchange::suspend`] is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has yet to answer, so the flash data that the request found stays.
    Midway,
    /// It has its answer: flash data ages, and the cookie is refreshed if that is due.
    Answered,
}

/// Where a request stands after [`Exchange::suspend`]. `Debug` hides its secrets.
#[non_exhaustive]
pub struct Suspension {
    /// What [`Exchange::resume`] takes.
    pub note: String,
    /// The session's id.
    pub id: SessionId,
    /// The data as the app left it, or found it, apart from Sessionary's own notes.
    pub data: Payload,
    /// Whether the session has a record.
    pub stored: bool,
    /// Whether its changes are dropped. Cookies from earlier calls should then be dropped too.
    pub throwaway: bool,
    /// Whether the request counts as a page.
    pub page: bool,
    /// Whether a call at [`Stage::Answered`] is needed even if the app changes nothing.
    pub due: bool,
    /// The guards that remember-me has signed in, each with what its token was
    /// [tied to](crate::Login::tied_to) or else an empty text. They stay here until an app has
    /// checked the user, and [accepts](crate::Guard::accept_recall) the recall or signs them out.
    pub recalled: Vec<(String, String)>,
    /// For each guard whose password was [marked](crate::Guard::mark_password), the SHA-256 of the
    /// mark followed by the password's hash, in hex.
    pub password_proofs: Vec<(String, String)>,
    /// After [`suspend_page`](Exchange::suspend_page), the `Set-Cookie` value that sets or clears the
    /// previous page. Send only the last call's. If the answer turns out to be for shared caches,
    /// make one more call [`without_cookie`](PageOptions::without_cookie) instead.
    pub page_cookie: Option<HeaderValue>,
}

impl Exchange {
    /// Ends one of several calls that serve one request of an app in another process, in place of
    /// [`finish`](Self::finish). It stores the changes so far, and adds to `headers` the cookies
    /// that are due, even if that fails.
    ///
    /// The first call also records the activity and the previous URL, so most requests that only
    /// read need no second one. A [blocking](crate::Route::block) route's lock is freed here.
    ///
    /// ```
    /// # use http::{HeaderMap, request::Parts};
    /// # use sessionary::{Result, Sessions, adapter::Stage};
    /// # async fn calls(sessions: Sessions, mut request: Parts, mut again: Parts) -> Result<()> {
    /// let mut headers = HeaderMap::new();
    /// let first = sessions.begin(&mut request, None);
    /// let found = first.suspend(Stage::Midway, &mut headers).await?;
    ///
    /// // The app runs with `found.data`, and then sends what it did to any process.
    /// let mut second = sessions.begin(&mut again, None);
    /// second.resume(&found.note).await?.increment("visits")?;
    /// second.suspend(Stage::Answered, &mut headers).await?;
    /// # Ok(()) }
    /// ```
    pub async fn suspend(self, stage: Stage, headers: &mut HeaderMap) -> Result<Suspension> {
        self.suspend_with(stage, PageOptions::new(), headers).await
    }

    /// Like [`suspend`](Self::suspend), but the previous page's cookie comes as
    /// [`page_cookie`](Suspension::page_cookie), for the app to judge once it has its answer.
    ///
    /// ```
    /// # use http::{HeaderMap, header::SET_COOKIE, request::Parts};
    /// # use sessionary::{Result, Sessions, adapter::{PageOptions, Stage}};
    /// # async fn call(sessions: Sessions, mut request: Parts) -> Result<()> {
    /// let (page, mut headers) = (PageOptions::new().route(Some("cart")), HeaderMap::new());
    /// let first = sessions.begin(&mut request, None);
    /// let found = first.suspend_page(Stage::Midway, page, &mut headers).await?;
    ///
    /// // The app has changed nothing, and its answer is private.
    /// headers.extend(found.page_cookie.map(|cookie| (SET_COOKIE, cookie)));
    /// # Ok(()) }
    /// ```
    pub async fn suspend_page(
        self,
        stage: Stage,
        page: PageOptions,
        headers: &mut HeaderMap,
    ) -> Result<Suspension> {
        let (request, without_cookie) = (self.loader.0.clone(), page.without_cookie);
        let mut suspension = self.suspend_with(stage, page, headers).await?;
        // Without one, all that is left is to clear a cookie that would overrule the record.
        if !without_cookie {
            suspension.page_cookie = take_cookie(headers, &request.cookies().previous.name);
        }
        Ok(suspension)
    }

    async fn suspend_with(
        mut self,
        stage: Stage,
        page: PageOptions,
        headers: &mut HeaderMap,
    ) -> Result<Suspension> {
        let stored = self.store(stage, page).await;
        self.advise(headers).await;
        self.unlock().await;
        // Cookies that are held back until the app answers must be checked again then.
        let has_cookies = self.send_cookies(headers);
        let mut suspension = stored?;
        suspension.due =
            stage == Stage::Midway && (suspension.due || suspension.stored && has_cookies);
        Ok(suspension)
    }

    pub(super) async fn store(&self, stage: Stage, page: PageOptions) -> Result<Suspension> {
        let request = &self.loader.0;
        if !request.config().is_server_side() {
            return Err(Error::Unsupported(
                "an app in another process needs a driver that keeps sessions on the server",
            ));
        }
        let context = request.load().await?;
        let (mut data, now) = (context.shown(), context.records().now());
        let [recalled, password_proofs] =
            [notes::RECALLED, notes::PASSWORD].map(|note| Notes::of(&data).by_guard(note));
        data.forget(notes::KEY);
        page.apply(context);
        match stage {
            Stage::Midway => suspend::checkpoint(context, &data, now).await?,
            Stage::Answered => commit(context, commit::Stage::Last, now).await?,
        }
        let (note, page) = (suspend::suspend(context, now), context.visit.page);
        Ok(Suspension {
            id: note.session.id,
            data,
            stored: note.session.stored,
            throwaway: note.session.detached.is_some(),
            page,
            recalled,
            password_proofs,
            page_cookie: None,
            due: note.is_due(page),
            note: request.web.notes.seal(&note),
        })
    }

    /// Begins a later call, in any process, in place of [`admit`](Self::admit). The session is the
    /// one that the last call left, with what the store holds now. If it has ended meanwhile, writes
    /// to it are dropped.
    pub async fn resume(&mut self, note: &str) -> Result<Session> {
        let mut note = self.loader.0.web.notes.open(note).ok_or(Error::Refused(Refusal::Ticket))?;
        self.take_over(std::mem::take(&mut note.held));
        let request = &self.loader.0;
        request.find_customer().await?;
        let context = suspend::resume(&request.web.core, request.visit(), note).await?;
        request.set_loaded(context.clone())?;
        Ok(Session(context))
    }
}

impl fmt::Debug for Suspension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Suspension")
            .field("stored", &self.stored)
            .field("throwaway", &self.throwaway)
            .field("due", &self.due)
            .finish_non_exhaustive()
    }
}
