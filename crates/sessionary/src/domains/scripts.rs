//! What lets a page's scripts take part: a header, two routes and a script of our own.

use bytes::Bytes;
use http::{
    HeaderMap, HeaderName, HeaderValue, Response, StatusCode,
    header::{CACHE_CONTROL, CONTENT_TYPE, LOCATION},
};
use serde_json::json;

use super::{
    hop::{Hop, MARKER},
    setup::{LONGEST_NESTED, ROUTES, sync_address},
    site::would_set_out,
};
use crate::{
    Result,
    devices::login_ref,
    flows::{Context, present::Presented},
    id::digest,
    web::{
        Fetcher, Field, Head,
        response::{answer, redirect},
    },
};

/// On an answer to a script whose site needs a sync. It holds an address that does one, and
/// returns to the script's page.
pub(crate) const SYNC_HEADER: HeaderName = HeaderName::from_static("sessionary-sync");

pub(super) fn script() -> Response<Bytes> {
    let body = Bytes::from_static(include_bytes!("sessionary.js"));
    let mut script = answer(StatusCode::OK, "text/javascript; charset=utf-8", body);
    script.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("public, max-age=3600"));
    script
}

/// Whether the site needs a sync, and which login it has. Asking is no activity.
pub(super) async fn state(hop: &mut Hop<'_>) -> Result<Response<Bytes>> {
    let presented = hop.request.present().await?;
    let sync = hop.is_behind(presented.live()).await? && would_set_out(hop).await?;
    let login = presented.live().and_then(|(id, record)| login_ref(id, &record.payload));
    let login = login.map(|it| digest(&[hop.site.as_str(), &it.handle, &it.users.concat()]));
    let body = json!({ "sync": sync, "login": login }).to_string();
    Ok(answer(StatusCode::OK, "application/json", body.into()))
}

/// Tells a script that has used the session if its site is out of step. It costs no call to the
/// store for a site that is not.
pub(super) async fn advise(hop: &Hop<'_>, context: Option<&Context>, headers: &mut HeaderMap) {
    let is_in_step = context.is_some_and(|context| {
        let state = context.state();
        state.is_stored() && hop.looks_in_step(state.id, state.data.payload())
    });
    if !is_in_step
        && (hop.is_hub() || matches!(hop.domains.heartbeat.is_up().await, Ok(true)))
        && let Ok(address) = HeaderValue::try_from(sync_address(current_page(hop).unwrap_or("/")))
    {
        headers.insert(SYNC_HEADER, address);
    }
}

/// Has htmx, Inertia, Livewire or Turbo make a visit again as a whole page, if that would sync.
pub(super) async fn visit(hop: &Hop<'_>, presented: &Presented) -> Result<Option<Response<Bytes>>> {
    let head = &hop.request.head;
    let Some(fetcher) = head.fetcher() else {
        return Ok(None);
    };
    // A fragment takes its whole page away, which is worth it only if it would be a guest's.
    let is_due = match head.is_fragment() {
        true => presented.live().is_none(),
        false => hop.is_behind(presented.live()).await?,
    };
    if !is_due || !would_set_out(hop).await? {
        return Ok(None);
    }
    let page = if head.is_fragment() { current_page(hop) } else { Some(head.target()) };
    // Turbo reloads the address that answers, so a frame has to get there first.
    if let Some(page) = page.filter(|page| fetcher == Fetcher::Turbo && *page != head.target()) {
        return Ok(Some(redirect(&format!("{}{page}", hop.site))));
    }
    let mut response = answer(StatusCode::OK, "text/html; charset=utf-8", Bytes::new());
    Ok(page.is_some_and(|page| reload(fetcher, page, &mut response)).then_some(response))
}

/// Turns the refusal of one of their posts into a reload of the page that made it.
pub(super) fn recover(hop: &Hop<'_>, refusal: &mut Response<Bytes>) {
    let fetcher = hop.request.head.fetcher().filter(|fetcher| *fetcher != Fetcher::Turbo);
    if let Some((fetcher, page)) = fetcher.zip(current_page(hop)) {
        reload(fetcher, page, refusal);
    }
}

/// The page that the script runs in, unless that has just failed to sync.
fn current_page<'a>(hop: &Hop<'a>) -> Option<&'a str> {
    let head: &Head = &hop.request.head;
    let told = head.get(Field::HxCurrentUrl).and_then(|url| url.strip_prefix(hop.site.as_str()));
    let page = told
        .filter(|path| path.starts_with('/'))
        .or(head.came_from(hop.site.as_str()))
        .unwrap_or("/");
    let page = if page.len() <= LONGEST_NESTED && !page.starts_with(ROUTES) { page } else { "/" };
    (!page.contains(&format!("{MARKER}="))).then_some(page)
}

/// False if `page` cannot go into a header.
fn reload(fetcher: Fetcher, page: &str, response: &mut Response<Bytes>) -> bool {
    let sync = sync_address(page);
    let Ok(address) = HeaderValue::try_from(&sync) else {
        return false;
    };
    match fetcher {
        Fetcher::Htmx => _ = response.headers_mut().insert("hx-redirect", address),
        Fetcher::Inertia => {
            *response.status_mut() = StatusCode::CONFLICT;
            response.headers_mut().insert("x-inertia-location", address);
        }
        // It opens the address that an update was redirected to.
        Fetcher::Livewire => {
            *response.status_mut() = StatusCode::SEE_OTHER;
            response.headers_mut().insert(LOCATION, address);
        }
        // It copies the answer's `meta` elements into its page.
        Fetcher::LivewireNavigate => {
            set_head(response, &format!(r#"<meta http-equiv="refresh" content="0;url={sync}">"#));
        }
        Fetcher::Turbo => {
            set_head(response, r#"<meta name="turbo-visit-control" content="reload">"#);
        }
    }
    true
}

/// Makes `response` an empty page with this in its head.
fn set_head(response: &mut Response<Bytes>, head: &str) {
    let page = format!("<!doctype html><html><head>{head}</head><body></body></html>");
    *response.body_mut() = page.into();
    let html = HeaderValue::from_static("text/html; charset=utf-8");
    response.headers_mut().insert(CONTENT_TYPE, html);
}
