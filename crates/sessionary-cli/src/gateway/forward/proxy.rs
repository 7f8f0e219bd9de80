//! What each proxy can do with the answer to its check.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header};

/// By this, the nginx recipe says that it can pass on the answers that make a page reload.
const RELOADS: &str = "x-session-reloads";

const TURBO: &str = "x-turbo-request-id";
/// What shows a visit by htmx, Inertia or Turbo.
const VISITS: [&str; 3] = ["hx-request", "x-inertia", TURBO];
/// No recipe knows the answers for these. A Livewire app gets them through the PHP package.
const LIVEWIRE: [&str; 2] = ["x-livewire", "x-livewire-navigate"];

/// Who asks, as its recipe says in the query.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Proxy {
    Nginx,
    Caddy,
    /// It passes on only the cookies that it knows by name, and says which session cookie that is.
    Traefik {
        cookie: String,
    },
    Other,
}

impl Proxy {
    pub(super) fn of(check: &Uri) -> Self {
        match check.query().unwrap_or_default() {
            "nginx" => Self::Nginx,
            "caddy" => Self::Caddy,
            query => match query.strip_prefix("traefik=") {
                Some(cookie) => Self::Traefik { cookie: cookie.to_owned() },
                None => Self::Other,
            },
        }
    }

    /// Makes a visit look like any script's request, if the browser would not get the answer that
    /// tells it to reload. Some of those are a 200, which most proxies take for a pass.
    pub(super) fn hide_visits(&self, request: &mut HeaderMap) {
        let hidden: &[&str] = match self {
            Self::Caddy => &[],
            Self::Nginx if request.contains_key(RELOADS) => &[],
            // htmx obeys its header whatever the status, but Turbo obeys only a successful page.
            Self::Traefik { .. } => &[TURBO],
            Self::Nginx | Self::Other => &VISITS,
        };
        for name in hidden.iter().chain(&LIVEWIRE) {
            // Over plain http no browser says so itself, and it would look like a page in a tab.
            if request.remove(*name).is_some() {
                request.insert("sec-fetch-dest", HeaderValue::from_static("empty"));
            }
        }
    }

    /// The status that stands for `real`. A success that is no pass is one of our own pages, such as
    /// a beacon's pixel, and must not be taken for one.
    pub(super) fn status(&self, real: StatusCode, passes: bool) -> StatusCode {
        match self {
            // After a 2xx, `forward_auth` drops the cookies.
            Self::Caddy if passes => StatusCode::NOT_MODIFIED,
            Self::Caddy if real.is_success() => StatusCode::MULTIPLE_CHOICES,
            // To `auth_request`, any other refusal is an error of its own.
            Self::Nginx if !passes => StatusCode::UNAUTHORIZED,
            Self::Traefik { .. } if real.is_success() && !passes => StatusCode::CONFLICT,
            Self::Other if real.is_success() && !passes => StatusCode::NOT_FOUND,
            _ => real,
        }
    }
}

/// Proxies can copy one value of a header, but not several.
pub(super) fn number_cookies(headers: &mut HeaderMap) {
    let cookies: Vec<HeaderValue> = headers.get_all(header::SET_COOKIE).iter().cloned().collect();
    for (number, cookie) in (1..).zip(cookies) {
        if let Ok(name) = HeaderName::try_from(format!("x-session-cookie-{number}")) {
            headers.insert(name, cookie);
        }
    }
}
