//! The previous page, for an app in another process that writes its response's headers itself.

use http::{HeaderMap, HeaderValue, header::SET_COOKIE};

use crate::{
    data::RouteName,
    flows::{Context, name_route},
};

/// What an app knows of the page that it serves, for
/// [`Exchange::suspend_page`](super::Exchange::suspend_page).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PageOptions {
    route: Option<Option<String>>,
    pub(super) without_cookie: bool,
}

impl PageOptions {
    /// No options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The name of the page's Laravel route, if that has one. The next request finds it under
    /// `_previous.route`, unless the session has no record yet.
    pub fn route(mut self, name: Option<&str>) -> Self {
        self.route = Some(name.map(str::to_owned));
        self
    }

    /// Stores the page in the record, because the answer is for shared caches or can take no cookie.
    pub fn without_cookie(mut self) -> Self {
        self.without_cookie = true;
        self
    }

    pub(super) fn apply(self, context: &Context) {
        context.state().is_answer_shared = self.without_cookie;
        if let Some(name) = self.route {
            name_route(context, RouteName { name });
        }
    }
}

/// Takes the `Set-Cookie` header for `name` out of `headers`.
pub(super) fn take_cookie(headers: &mut HeaderMap, name: &str) -> Option<HeaderValue> {
    let (mut found, others): (Vec<_>, Vec<_>) =
        headers.get_all(SET_COOKIE).iter().cloned().partition(|it| sets(it, name));
    headers.remove(SET_COOKIE);
    others.into_iter().for_each(|cookie| _ = headers.append(SET_COOKIE, cookie));
    found.pop()
}

/// Whether a `Set-Cookie` header is for the cookie called `name`.
pub(super) fn sets(header: &HeaderValue, name: &str) -> bool {
    matches!(header.as_bytes().strip_prefix(name.as_bytes()), Some([b'=', ..]))
}
