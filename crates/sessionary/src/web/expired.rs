//! The page for a 419.

use bytes::Bytes;
use http::Response;

use super::{head::Fetcher, page::Page, request::Request, response::ERROR_HEADER};

/// For a person, a page in place of `refusal`. Reloading would send the same form again, so it
/// links to the page that the form was on.
pub(crate) fn expired_page(request: &Request, refusal: Response<Bytes>) -> Response<Bytes> {
    let (head, origin) = (&request.head, request.place().origin());
    if !head.is_document() && head.fetcher() != Some(Fetcher::Turbo) {
        return refusal;
    }
    let own = Some(head.target()).filter(|target| head.is_reading() && target.starts_with('/'));
    let path = own.or(head.came_from(&origin)).filter(|it| !it.starts_with("/_sessionary/"));
    // With a dot first, no path can be taken for a host.
    let back = path.map_or("/".to_owned(), |path| {
        if path[1..].starts_with(['/', '\\']) { format!("/.{path}") } else { path.to_owned() }
    });
    let text = match refusal.headers().get(ERROR_HEADER).is_some_and(|name| name == "ended") {
        true => "You have signed in or out since it was opened, or its form has been sent already.",
        false => "Its form was not sent, because the page is too old or its CSRF token is missing.",
    };
    let page =
        Page { title: "This page has expired", text, button: None, link: ("Open it again", &back) };
    let (mut head, _) = refusal.into_parts();
    let (page, body) = page.respond(head.status).into_parts();
    head.headers.extend(page.headers);
    Response::from_parts(head, body)
}
