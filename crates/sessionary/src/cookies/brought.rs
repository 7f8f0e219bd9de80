//! What every request that uses its session asks of its cookies, found in one pass over them.

use super::{
    formats::{Cookies, Opened, REMEMBER, SUCCESSOR},
    jar::Jar,
    previous::{HexTag, PREVIOUS},
};

/// Which of our cookies a request has.
#[derive(Default)]
pub(crate) struct Brought<'a> {
    session: Option<&'a [u8]>,
    /// The end of a successor's name.
    successor: Option<&'a [u8]>,
    has_several_successors: bool,
    pub(crate) has_remember_token: bool,
    pub(crate) lacks_csrf_token: bool,
    /// How the previous-page cookie begins.
    pub(crate) page: Option<HexTag>,
}

impl Cookies {
    #[inline(always)]
    pub(crate) fn sort<'a>(&self, jar: &'a Jar) -> Brought<'a> {
        let xsrf = self.xsrf.as_ref().map(|(name, _)| name.as_bytes());
        let mut brought = Brought { lacks_csrf_token: xsrf.is_some(), ..Brought::default() };
        for (name, value) in jar.pairs() {
            brought.lacks_csrf_token &= Some(name) != xsrf;
            let Some(suffix) = name.strip_prefix(self.session.0.as_bytes()) else { continue };
            if suffix.is_empty() {
                brought.session.get_or_insert(value);
            } else if suffix == PREVIOUS.as_bytes() {
                brought.page.get_or_insert(value.first_chunk().copied().unwrap_or_default());
            } else if suffix == REMEMBER.as_bytes() {
                brought.has_remember_token = true;
            } else if let Some(tag) = suffix.strip_prefix(SUCCESSOR.as_bytes()) {
                brought.has_several_successors |= brought.successor.replace(tag).is_some();
            }
        }
        brought
    }

    /// The first session cookie, if it opens and no successor may have another id.
    #[inline(always)]
    pub(crate) fn undisputed(&self, brought: &Brought<'_>) -> Option<Opened> {
        let cookie =
            self.open(brought.session.filter(|_| !brought.has_several_successors)?).ok()?;
        brought.successor.is_none_or(|tag| tag == cookie.tag.as_bytes()).then_some(cookie)
    }
}
