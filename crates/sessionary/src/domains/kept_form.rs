//! A form that is posted from a tab whose site is out of step.
//!
//! A post cannot go through the handshake, so it is kept while a page does. That page names the
//! account, and its button sends the form again, once. The store has the form under a key that only
//! this browser's cookie holds.

use std::{cmp::Reverse, time::Duration};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Response, StatusCode,
    header::{CONTENT_LENGTH, CONTENT_TYPE, REFERER},
};
use serde::{Deserialize, Serialize};
use sessionary_wire::{TokenSealer, random_alphanumeric};

use super::{
    hop::Hop,
    messages::Kept,
    setup::{Domains, LONGEST_NESTED, ROUTES},
    site::would_set_out,
};
use crate::{
    Error, Result, Session,
    data::logins,
    flows::{commit::save, present::Presented},
    id::digest,
    records::{Found, Stored},
    web::{
        Field, Head, Route,
        page::{Button, Page, account_in},
        response::{redirect, see_other},
        with_parameter,
    },
};

/// The most that is kept of a form's body.
pub(crate) const LARGEST_FORM: usize = 128 * 1024;

/// How the name of a kept form's cookie goes on, before its serial.
const COOKIE: &str = "form_";

/// How many forms one browser can have kept on a site, for each is a cookie in every request.
const MOST_FORMS: usize = 3;

const LASTS: Duration = Duration::from_secs(10 * 60);

/// The query parameter of a post that stands for a kept form. The app never sees it.
pub(super) const PARAMETER: &str = "_sessionary_form";

#[derive(Serialize, Deserialize)]
struct Sealed {
    body: String,
    /// The digest of the id that its page was shown to. It may hold a password, so it must not
    /// outlast that session and wait for the next person at this browser.
    shown_to: Option<String>,
}

/// What the domains want with a post.
pub(crate) enum Form {
    /// Keep it, if it cannot go through.
    Keepable,
    /// Put the kept form in its place.
    Resent(Box<Kept>),
    /// It stands for a form that is no longer kept.
    Gone,
}

impl Form {
    /// `resent` is the value of [`PARAMETER`]. A kept form's headers are put into `headers`.
    pub(crate) fn of(
        domains: &Domains,
        head: &Head,
        route: Route,
        resent: Option<String>,
        headers: &mut HeaderMap,
    ) -> Option<Self> {
        if head.method != http::Method::POST || route.without_csrf || route.stateless {
            return None;
        }
        let Some(resent) = resent else {
            let fits = stated_length(head).is_none_or(|it| it <= LARGEST_FORM)
                && head.target().len() <= LONGEST_NESTED;
            return (fits && head.is_document() && head.target().starts_with('/'))
                .then_some(Self::Keepable);
        };
        let Some(kept) = open(domains, head, &resent).filter(|it| it.address == head.target())
        else {
            return Some(Self::Gone);
        };
        headers.insert(CONTENT_LENGTH, kept.length.into());
        for (name, value) in [
            (CONTENT_TYPE, Some(&kept.content_type)),
            (REFERER, Some(&format!("{}{}", kept.site, kept.back))),
        ] {
            match value.and_then(|value| HeaderValue::from_str(value).ok()) {
                Some(value) => headers.insert(name, value),
                None => headers.remove(name),
            };
        }
        Some(Self::Resent(kept.into()))
    }
}

/// What a post would find on its site.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Live,
    /// No session, though the browser may have one on the other sites.
    Lapsed,
    /// The session goes on elsewhere under another id.
    Moved,
}

pub(super) async fn standing(hop: &Hop<'_>, presented: &Presented) -> Result<Standing> {
    let moved = match (presented, &hop.link) {
        (Presented::Id(.., Found::Live(_)), _) => return Ok(Standing::Live),
        (Presented::Id(.., Found::Retired(mark)), _) => Some((**mark).clone()),
        (_, Some(link)) => hop.core.records.retirement(link.id).await?,
        _ => None,
    };
    let is_moved =
        moved.is_some_and(|mark| mark.lives_on() && mark.is_from_other_than(Some(hop.site)));
    Ok(if is_moved { Standing::Moved } else { Standing::Lapsed })
}

/// Keeps the form and sends the browser on, unless another site may have made it, or the hub is down.
pub(super) async fn keep(
    hop: &mut Hop<'_>,
    body: &[u8],
    token: Option<&str>,
    needs_user: bool,
) -> Result<Option<Response<Bytes>>> {
    let (head, records) = (&hop.request.head, &hop.core.records);
    let is_whole =
        body.len() <= LARGEST_FORM && stated_length(head).is_none_or(|it| it == body.len());
    if !is_whole || !is_our_own(hop, token).await? || !would_set_out(hop).await? {
        return Ok(None);
    }
    let kept = Kept {
        serial: random_alphanumeric(16),
        key: random_alphanumeric(32),
        site: hop.site.clone(),
        address: head.target().to_owned(),
        back: head
            .came_from(hop.site.as_str())
            .filter(|it| it.len() <= LONGEST_NESTED)
            .unwrap_or("/")
            .to_owned(),
        content_type: head
            .get(Field::ContentType)
            .filter(|it| it.len() <= 256)
            .unwrap_or_default()
            .to_owned(),
        length: body.len(),
        until: hop.now + LASTS,
        needs_user,
    };
    let sealed = Sealed { body: sealer(hop, &kept).seal_token(body), shown_to: None };
    records.marks.claim(&mark(&kept), &sealed, kept.until).await?;
    let prefix = hop.request.cookies().name_on(hop.site, COOKIE);
    let others = hop.jar.starting_with(&prefix).take(2 * MOST_FORMS);
    let mut others: Vec<_> =
        others.filter_map(|(_, it)| hop.domains.sealers.kept.open(it)).collect();
    others.sort_by_key(|other| Reverse(other.until));
    others.iter().skip(MOST_FORMS - 1).for_each(|oldest| hop.clear_cookie(&cookie(&oldest.serial)));
    hop.set_cookie(&cookie(&kept.serial), hop.domains.sealers.kept.seal(&kept), LASTS);
    Ok(Some(see_other(&page_of(&kept))))
}

/// Whether the browser says that this origin made the post. Only if it says nothing does the ended
/// session's token count, for whoever had that session's cookies knows it.
async fn is_our_own(hop: &Hop<'_>, token: Option<&str>) -> Result<bool> {
    let head = &hop.request.head;
    if let Some(relation) = head.get(Field::FetchSite) {
        return Ok(relation == "same-origin");
    }
    if let Some(origin) = head.get(Field::Origin) {
        return Ok(origin == hop.site.as_str());
    }
    let Some((id, token)) =
        hop.request.present().await?.id().or(hop.link.as_ref().map(|it| it.id)).zip(token)
    else {
        return Ok(false);
    };
    let ended = hop.core.records.retirement(id).await?.and_then(|mark| mark.request?.token);
    Ok(ended.is_some_and(|ended| digest(&[&ended]) == digest(&[token])))
}

/// The page that asks, once its site has synced.
pub(super) async fn confirm(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let head = &hop.request.head;
    let Some(kept) = head.parameter("f").and_then(|serial| open(hop.domains, head, &serial)) else {
        return Ok(see_other(&format!("{}/", hop.site)));
    };
    let (marks, back) = (&hop.core.records.marks, format!("{}{}", hop.site, kept.back));
    let session = Session(hop.request.load().await?.clone());
    let token = session.token();
    let (own, (stored, slot)) =
        (session.id().digest("form"), marks.read::<Sealed>(&mark(&kept)).await?);
    let is_wanted = |it: &Sealed| {
        it.shown_to.as_ref().is_none_or(|to| *to == own) && head.parameter("discard").is_none()
    };
    let sealed = match stored {
        Stored::Mark(sealed) if is_wanted(&sealed) => sealed,
        _ => {
            marks.swap::<()>(&slot, None).await?;
            hop.clear_cookie(&cookie(&kept.serial));
            return Ok(see_other(&back));
        }
    };
    if kept.needs_user && session.0.peek(logins).is_empty() {
        session.set_intended(&page_of(&kept));
        return save(&session.0).await.map(|()| redirect(&hop.core.config.users.login_url));
    }
    save(&session.0).await?;
    marks.swap(&slot, Some((&Sealed { shown_to: Some(own), ..sealed }, kept.until))).await?;

    let action = format!("{}{}", hop.site, with_parameter(&kept.address, PARAMETER, &kept.serial));
    let page = Page {
        title: &format!("Continue as {}?", session.0.peek(account_in)),
        text: "Your session has changed since that page was opened, so its form has not been sent yet. What you entered is kept for 10 minutes.",
        button: Some(Button { label: "Continue", action: &action, token: Some(&token) }),
        link: ("Discard it and go back", &with_parameter(&page_of(&kept), "discard", 1)),
    };
    Ok(page.respond(StatusCode::OK))
}

/// The form's body, once, and only in the session that was asked.
pub(super) async fn take(hop: &mut Hop<'_>, kept: &Kept) -> Result<Bytes> {
    let (session, marks) = (hop.request.load().await?, &hop.core.records.marks);
    let own =
        Some(session.state()).filter(|state| state.is_stored()).map(|it| it.id.digest("form"));
    let (Stored::Mark(Sealed { body, shown_to }), slot) = marks.read(&mark(kept)).await? else {
        return Err(Error::Ended);
    };
    if !marks.swap::<()>(&slot, None).await? || own.is_none() || shown_to != own {
        return Err(Error::Ended);
    }
    hop.clear_cookie(&cookie(&kept.serial));
    sealer(hop, kept).open_token(&body).map(Bytes::from).map_err(|_| Error::Ended)
}

fn stated_length(head: &Head) -> Option<usize> {
    head.get(Field::ContentLength)?.parse().ok()
}

fn page_of(kept: &Kept) -> String {
    format!("{}{ROUTES}form?f={}", kept.site, kept.serial)
}

fn open(domains: &Domains, head: &Head, serial: &str) -> Option<Kept> {
    let core = &domains.core;
    let kept = core
        .cookies
        .on_any_site(&head.jar, &cookie(serial))
        .into_iter()
        .filter_map(|it| domains.sealers.kept.open(it));
    kept.into_iter()
        .find(|it| it.serial == serial && head.is_at(&it.site) && core.records.now() < it.until)
}

fn sealer(hop: &Hop<'_>, kept: &Kept) -> TokenSealer {
    hop.domains.encrypter.subkey(&kept.key).derive("form")
}

fn mark(kept: &Kept) -> String {
    format!("form-{}", kept.serial)
}

fn cookie(serial: &str) -> String {
    format!("{COOKIE}{serial}")
}
