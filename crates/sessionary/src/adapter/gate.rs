//! What has to happen before the handler runs. Most requests need none of it.

use bytes::Bytes;
use http::{HeaderMap, Response};

use crate::{
    Config, Error, Result,
    cookies::CookiePlan,
    domains::{Domains, Door, Form, LARGEST_FORM, Standing, SyncStep},
    error::Limit,
    records::Lock,
    web::{
        Field, Head, Request, Route, TokenSearch,
        csrf::{self, Verdict},
        response::{ERROR_HEADER, has_expired},
    },
};

pub(super) struct Gate {
    sync: Option<SyncStep>,
    form: Option<Form>,
    csrf: Verdict,
    search: Option<TokenSearch>,
    /// What has been read of the body.
    read: Vec<u8>,
    /// That, once the request is admitted.
    body: Bytes,
    /// The form reaches its handler with no session, though the browser may have one elsewhere.
    pub(super) is_lapsed: bool,
    pub(super) lock: Option<Lock>,
    pub(super) cookies: CookiePlan,
}

type Answer = Option<Response<Bytes>>;

impl Gate {
    /// `None` if the request can go straight to its handler.
    #[inline(always)]
    pub(super) fn of(
        (head, route): (&Head, Route),
        config: &Config,
        sync: Option<SyncStep>,
        form: Option<Form>,
    ) -> Option<Box<Self>> {
        let csrf = csrf::verdict(head, route, config);
        let is_checked = !route.stateless
            && (route.block.is_some()
                || head.jar.size() > config.max_cookie_header
                || head.fault().is_some());
        (sync.is_some() || form.is_some() || csrf != Verdict::Passes || is_checked).then(|| {
            let content_type = head.get(Field::ContentType).filter(|_| csrf == Verdict::NeedsToken);
            let search = content_type.and_then(|kind| TokenSearch::new(kind, config.csrf.max_body));
            let (read, body, is_lapsed, lock, cookies) = Default::default();
            Box::new(Self { sync, form, csrf, search, read, body, is_lapsed, lock, cookies })
        })
    }

    pub(super) fn wants_body(&self) -> bool {
        self.search.as_ref().is_some_and(TokenSearch::wants_more)
            || self.form.is_some() && self.read.len() <= LARGEST_FORM
    }

    pub(super) fn feed(&mut self, chunk: &[u8]) {
        self.read.extend_from_slice(chunk);
        if let Some(search) = self.search.as_mut().filter(|search| search.wants_more()) {
            search.look(&self.read);
        }
    }

    pub(super) fn take_body(&mut self) -> Bytes {
        if self.is_lapsed { self.body.clone() } else { std::mem::take(&mut self.body) }
    }

    /// Stands in for [`pass`](Self::pass), in a later call of a form that it let through as lapsed.
    pub(super) fn resume_lapsed(&mut self) {
        (self.body, self.is_lapsed) = (std::mem::take(&mut self.read).into(), true);
    }

    /// Returns the response, or `None` to let the handler run.
    pub(super) async fn pass(
        &mut self,
        request: &Request,
        domains: Option<&Domains>,
    ) -> Result<Answer> {
        let limit = request.config().max_cookie_header;
        if request.head.jar.size() > limit {
            return Err(Limit::CookieHeader.exceeded(limit));
        }
        if let Some(fault) = request.head.fault() {
            return Err(fault.clone());
        }
        self.body = std::mem::take(&mut self.read).into();
        let Some(domains) = domains else {
            return self.check(request).await.map(|()| None);
        };
        let door = Door { domains, request, cookies: &mut self.cookies };
        if let Some(step) = self.sync
            && let Some(answer) = door.sync(step).await?
        {
            return Ok(Some(answer));
        }
        match self.form.take() {
            None => self.check(request).await.map(|()| None),
            Some(Form::Keepable) => Box::pin(self.pass_or_keep(request, domains)).await,
            Some(_) if self.body.len() > LARGEST_FORM => Err(Error::Ended),
            Some(form) => {
                self.check(request).await?;
                let door = Door { domains, request, cookies: &mut self.cookies };
                self.body = Box::pin(door.resend(&form)).await?;
                Ok(None)
            }
        }
    }

    /// Takes the lock and checks for CSRF.
    async fn check(&mut self, request: &Request) -> Result<()> {
        if self.csrf == Verdict::OtherOrigin {
            return Err(Error::CsrfOrigin);
        }
        if let Some((hold, wait)) = request.route.block {
            self.lock = request.lock(hold, wait).await?;
        }
        if self.csrf == Verdict::NeedsToken {
            let context = request.load().await?;
            // A script that has lost its token gets it with the refusal, and can try again.
            csrf::check_token(&request.head, self.search.as_ref(), &self.body, context)
                .inspect_err(|_| context.state().token_due = true)?;
        }
        Ok(())
    }

    /// Lets a form through, or keeps it if its page is from before a login or a logout.
    async fn pass_or_keep(&mut self, request: &Request, domains: &Domains) -> Result<Answer> {
        let standing = Door { domains, request, cookies: &mut self.cookies }.standing().await;
        if standing == Some(Standing::Moved)
            && let Some(answer) = self.keep(request, domains, false).await?
        {
            return Ok(Some(answer));
        }
        self.is_lapsed = standing == Some(Standing::Lapsed);
        match self.check(request).await {
            Err(error @ (Error::Ended | Error::CsrfToken)) => {
                self.keep(request, domains, false).await?.ok_or(error).map(Some)
            }
            checked => checked.map(|()| None),
        }
    }

    /// Keeps a form after all, if its handler has found no session to sign out of, or no user.
    pub(super) async fn keep_if_turned_away(
        &mut self,
        request: &Request,
        domains: &Domains,
        answer: &HeaderMap,
    ) -> Answer {
        let needs_user = answer.get(ERROR_HEADER).is_some_and(|name| name == "unauthenticated");
        if !self.is_lapsed || !needs_user && !has_expired(answer) {
            return None;
        }
        self.keep(request, domains, needs_user)
            .await
            .unwrap_or_else(|error| Some(error.to_response()))
    }

    async fn keep(
        &mut self,
        request: &Request,
        domains: &Domains,
        needs_user: bool,
    ) -> Result<Answer> {
        let token = self.search.as_ref().and_then(|search| search.found(&self.body).text());
        let door = Door { domains, request, cookies: &mut self.cookies };
        door.keep(&self.body, token.as_deref(), needs_user).await
    }
}
