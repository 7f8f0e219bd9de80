//! The previous page, which is in a cookie until the record is written anyway.
//!
//! The app sees no difference. Reading `_previous` shows the cookie's page, and changing it first
//! moves that page into the record.

use sessionary_wire::Payload;

use super::{
    context::Context,
    state::{Previous, Standing, State},
};
use crate::{
    cookies::{Cookie, PageMessage},
    data::{Change, Page, RouteName, replay},
};

/// Makes this request's page the previous one, if it is a page.
#[inline(always)]
pub(super) fn note_page(context: &Context, state: &mut State) {
    let visit = &context.visit;
    let page = match (std::mem::replace(&mut state.previous, Previous::InRecord), &visit.url) {
        // It has come with its route, or from an earlier call, and the app has not overruled that.
        (Previous::Noted(page), _) if !page.is_in(state.data.payload()) => page,
        (Previous::Noted(_), _) => return,
        (_, Some(url)) if state.data.summary().url.as_deref() == Some(url.as_bytes()) => return,
        (_, Some(url)) => Page::at(url.clone()),
        (unchanged, None) => {
            state.previous = unchanged;
            return;
        }
    };
    let needs_record =
        !takes_cookie(context, state) || !PageMessage::fits(&page.url, page.route.as_ref());
    state.previous = match needs_record || is_written_anyway(context, state) {
        true => store(state, &page),
        false => Previous::Noted(page),
    };
}

/// Whether noting this request's page is sure to leave the record as it is.
#[inline(always)]
pub(super) fn fits_in_cookie(context: &Context, state: &State) -> bool {
    let fits = |url: &String| takes_cookie(context, state) && PageMessage::fits(url, None);
    !matches!(state.previous, Previous::Noted(_)) && context.visit.url.as_ref().is_none_or(fits)
}

/// A cookie would keep an answer out of the shared caches that the app has meant it for.
#[inline(always)]
fn takes_cookie(context: &Context, state: &State) -> bool {
    !context.visit.stores_page && !state.is_answer_shared
}

/// Gives this request's page a route, just before it is noted.
pub(crate) fn name_route(context: &Context, route: RouteName) {
    if let Some(url) = context.visit.url.clone() {
        context.state().previous = Previous::Noted(Page { url, route: Some(route) });
    }
}

/// Brings the cookie into line, once the store has taken the request's changes.
#[inline(always)]
pub(super) fn plan_cookie(context: &Context, state: &mut State) {
    let (id, record, held) = (state.id, state.data.summary(), context.visit.held_page);
    let counts = || context.cookies().previous.open(&context.visit.jar, id, record).is_some();
    state.page_cookie = match &state.previous {
        _ if !state.is_stored() => Cookie::Leave,
        Previous::InBrowser => Cookie::Leave,
        Previous::Noted(page) => match PageMessage::new(page, id, record) {
            message if held == Some(message.hex_tag()) => Cookie::Leave,
            message => Cookie::Set(message),
        },
        // Clearing one that no longer counts is not worth taking the answer out of caches.
        Previous::InRecord if held.is_none() || state.is_answer_shared && !counts() => {
            Cookie::Leave
        }
        Previous::InRecord => Cookie::Clear,
    };
}

impl Context {
    /// Looks at the data as the app sees it. `keys` are the ones that `look` needs.
    pub(crate) fn show<'a, T>(
        &self,
        mut keys: impl Iterator<Item = &'a str>,
        look: impl FnOnce(&Payload) -> T,
    ) -> T {
        match keys.any(Page::owns) {
            true => look(&self.shown()),
            false => self.peek(look),
        }
    }

    /// All of the data as the app sees it.
    pub(crate) fn shown(&self) -> Payload {
        let state = self.state();
        let mut payload = state.data.payload().clone();
        if let Some(page) = self.page_in_cookie(&state) {
            _ = replay(&page.changes(), &mut payload);
        }
        payload
    }

    /// Applies a change of a kind that cannot fail.
    pub(crate) fn record(&self, change: Change) {
        let mut state = self.state();
        self.make_way(&mut state, &change);
        state.data.record(change);
    }

    /// Comes before each of the app's changes.
    pub(crate) fn make_way(&self, state: &mut State, change: &Change) {
        if Page::is_touched_by(change) {
            self.take_in_page(state);
            state.came_from = None;
        }
    }

    /// Moves the cookie's page into the data.
    pub(crate) fn take_in_page(&self, state: &mut State) {
        let page = self.page_in_cookie(state);
        state.previous = page.map_or(Previous::InRecord, |page| store(state, &page));
    }

    fn page_in_cookie(&self, state: &State) -> Option<Page> {
        match &state.previous {
            Previous::InBrowser if state.is_stored() => {
                self.cookies().previous.open(&self.visit.jar, state.id, state.data.summary())
            }
            Previous::Noted(page) => Some(page.clone()),
            _ => None,
        }
    }
}

fn store(state: &mut State, page: &Page) -> Previous {
    page.changes().into_iter().for_each(|change| state.data.record(change));
    Previous::InRecord
}

/// A session that is not stored yet counts, for its page goes with it if it ever is.
#[inline(always)]
fn is_written_anyway(context: &Context, state: &State) -> bool {
    match &state.standing {
        Standing::Stored { .. } if state.data.log().is_empty() => false,
        // Middleware often puts the same value at every page.
        Standing::Stored { base: Some(_), .. } => !context
            .records()
            .encode_with(state.data.payload(), &[])
            .is_ok_and(|it| Some(&it.plain) == state.data.contents().original()),
        _ => true,
    }
}
