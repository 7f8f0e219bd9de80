//! What the templates are given. Askama escapes all of it.

use askama::Template;
use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header::HOST, request::Parts},
    response::{Html, IntoResponse, Response},
};
use serde_json::{Map, Value};
use sessionary::{
    Device, Error, Result, Session, Sessions, UserId, ValidationErrors,
    config::{Origin, SameSite},
};

use crate::words::ago;

#[derive(Template)]
#[template(path = "home.html")]
pub(super) struct Home {
    pub(super) frame: Frame,
    pub(super) cart: Vec<String>,
    pub(super) data: Map<String, Value>,
}

#[derive(Template)]
#[template(path = "login.html")]
pub(super) struct Login {
    pub(super) frame: Frame,
}

#[derive(Template)]
#[template(path = "devices.html")]
pub(super) struct Devices {
    pub(super) frame: Frame,
    pub(super) devices: Vec<Device>,
}

/// A page shows a session, so no cache may keep it: not even for the back button.
pub(super) fn render(page: impl Template) -> Response {
    match page.render() {
        Ok(html) => ([("cache-control", "no-store")], Html(html)).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

/// What every page shows.
pub(super) struct Frame {
    host: String,
    sites: Vec<Site>,
    /// Whether this is a site that `sessionary sites add` has added.
    is_customers: bool,
    user: Option<UserId>,
    status: Option<String>,
    errors: ValidationErrors,
    /// For the `_token` field of each form.
    token: String,
    /// Invisible images, which sync the other sites ahead of the first visit.
    beacons: String,
}

struct Site {
    name: String,
    url: String,
    is_current: bool,
    /// A link that carries the session to another browser, if `SESSIONARY_HAND_OFF` is on.
    hand_off: Option<String>,
}

impl FromRequestParts<Sessions> for Frame {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, sessions: &Sessions) -> Result<Self> {
        let session = Session::from_request_parts(parts, sessions).await?;
        let config = sessions.config();
        let host = parts.headers.get(HOST).and_then(|host| host.to_str().ok());
        let host = host.and_then(|host| host.split(':').next()).unwrap_or_default();

        let is_customers = session.is_on_customer_site();
        let site = |origin: &Origin| {
            let (url, name) = (format!("{origin}/"), origin.host());
            let hand_off = (config.domains.hand_off && !is_customers)
                .then(|| sessions.hand_off(&session, &url));
            Ok(Site {
                name: name.to_owned(),
                is_current: name == host,
                hand_off: hand_off.transpose()?,
                url,
            })
        };
        Ok(Self {
            host: host.to_owned(),
            sites: config.domains.sites.iter().map(site).collect::<Result<_>>()?,
            is_customers,
            user: session.user(),
            status: session.get("status")?,
            errors: session.errors()?,
            token: session.token(),
            // Under any other setting, browsers keep no cookie that an image sets.
            beacons: match config.cookie.same_site {
                Some(SameSite::None) => sessions.beacons(&session),
                _ => String::new(),
            },
        })
    }
}

impl Frame {
    /// The place of this site in the list, which gives it its colour.
    fn position(&self) -> Option<usize> {
        self.sites.iter().position(|site| site.is_current)
    }
}
