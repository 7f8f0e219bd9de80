//! One request, as the flows see it.

use std::{
    borrow::Cow,
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use http::HeaderValue;

use crate::{
    config::Origin,
    cookies::{HexTag, Jar},
    customers::Customer,
    store::Client,
};

/// What a session needs to know of its request.
pub(crate) struct Visit {
    pub(crate) caller: Caller,
    pub(crate) jar: Jar,
    /// Whether that has no XSRF cookie, though the app sends one.
    pub(crate) lacks_csrf_token: bool,
    /// How its previous-page cookie begins.
    pub(crate) held_page: Option<HexTag>,
    /// Whether a person is looking at the answer, as opposed to a script or an image.
    pub(crate) page: bool,
    /// The path, unless the method is one that changes nothing.
    pub(crate) posted_to: Option<String>,
    /// Whether it does not count as activity.
    pub(crate) passive: bool,
    /// Whether an app may be about to send cookies of its own, which a renewal would overwrite.
    pub(crate) yields_cookies: bool,
    /// Whether another site made it, so that the browser may have held its cookies back.
    pub(crate) cross_site: bool,
    /// The address of the page, if this is a GET for one.
    pub(crate) url: Option<String>,
    /// Whether that has to go into the record, and not into a cookie.
    pub(crate) stores_page: bool,
    /// Which site it came to.
    pub(crate) site: Option<Origin>,
    /// Present if that is a customer's.
    pub(crate) customer: Option<Arc<Customer>>,
}

/// A [`Client`] that is only made if something asks for it, as few requests do.
pub(crate) struct Caller {
    pub(crate) address: Option<IpAddr>,
    user_agent: Option<HeaderValue>,
    client: OnceLock<Client>,
}

impl Caller {
    pub(crate) fn new(address: Option<IpAddr>, user_agent: Option<HeaderValue>) -> Self {
        Self { address, user_agent, client: OnceLock::new() }
    }

    /// One to keep.
    pub(crate) fn to_client(&self) -> Client {
        let bytes = self.user_agent.as_ref().map_or(&[][..], HeaderValue::as_bytes);
        // The strict check is the faster by far.
        let text = str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from);
        Client::new(self.address, &text)
    }
}

impl Visit {
    pub(crate) fn client(&self) -> &Client {
        self.caller.client.get_or_init(|| self.caller.to_client())
    }

    /// Whether this opens the page at `address`, a URL or a path, with any query.
    pub(super) fn is_page_at(&self, address: &str) -> bool {
        let bare = |url: &str| url.split('?').next().unwrap_or_default().to_owned();
        self.url.as_ref().is_some_and(|url| bare(url).ends_with(&bare(address)))
    }
}
