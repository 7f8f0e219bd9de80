//! Tells crawlers and link previewers from people. They keep no cookies, and must see the page
//! rather than a redirect.
//!
//! A person who is taken for a crawler never gets their login, whereas a crawler that is taken for
//! a person only follows a few redirects. So whatever is in doubt counts as a person.

use super::head::{Field, Head};

/// How many bytes of a `User-Agent` are searched.
const SEARCHED: usize = 1024;

/// The names of known crawlers, without HTTP libraries and browsers that run tests.
const NAMES: &str = include_str!("crawlers/names.txt");

/// Those of them that are known to add their name to a browser's.
const DISGUISED: &str = include_str!("crawlers/disguised.txt");

/// What gives away a crawler that is too new or too small to be listed.
const SURE_SIGNS: [&str; 3] = ["+http", "crawler", "externalhit"];

/// The same, unless it is part of a phone's name.
const WEAK_SIGNS: [&str; 5] = ["bot/", "bot;", "bot)", "bot-", "spider"];

impl Head {
    pub(crate) fn is_crawler(&self) -> bool {
        let Some(agent) = self.get(Field::UserAgent) else {
            return false;
        };
        let agent = &agent[..agent.floor_char_boundary(SEARCHED)];
        let lowercase = agent.to_ascii_lowercase();
        let shows = |signs: &[&str]| signs.iter().any(|sign| lowercase.contains(sign));
        // A browser names its phone, such as a CUBOT, and the app around it, such as WhatsApp.
        if looks_like_a_browser(agent) {
            shows(&SURE_SIGNS) || is_listed(agent, DISGUISED)
        } else {
            shows(&SURE_SIGNS) || shows(&WEAK_SIGNS) || is_listed(agent, NAMES)
        }
    }
}

/// `scripts/update_crawlers.py` sorts the names by the same test.
fn looks_like_a_browser(agent: &str) -> bool {
    ["AppleWebKit", "Gecko", "UCBrowser"].iter().any(|engine| agent.contains(engine))
        && !agent.contains("compatible")
}

/// `list` has a name on each line. One with `^` before it counts only at the start.
fn is_listed(agent: &str, list: &str) -> bool {
    let mut names = list.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    names.any(|name| match name.strip_prefix('^') {
        Some(start) => agent.starts_with(start),
        None => agent.contains(name),
    })
}
