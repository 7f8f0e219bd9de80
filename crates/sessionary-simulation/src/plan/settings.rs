//! The deployment that a run takes place in.

use std::{fmt, time::Duration};

/// One of the domains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    /// The hub, or the only site.
    Hub,
    /// A second domain.
    Shop,
    /// A third.
    Blog,
    /// A customer's, which the second domain's processes serve.
    Customer,
}

impl Site {
    pub(crate) const ALL: [Self; 4] = [Self::Hub, Self::Shop, Self::Blog, Self::Customer];

    pub(crate) fn host(self) -> &'static str {
        match self {
            Self::Hub => "hub.test",
            Self::Shop => "shop.test",
            Self::Blog => "blog.test",
            Self::Customer => "customer.test",
        }
    }
}

/// One server process, with its own `Sessions` on the shared store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process {
    /// The site that it serves.
    pub site: Site,
    /// Its `SESSION_LIFETIME`.
    pub lifetime: Duration,
    /// Whether it serves a request in two calls, as the gateway does for PHP.
    pub gateway: bool,
}

/// What stays the same throughout a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The processes, by site. With only the hub's, there are no domains.
    pub processes: Vec<Process>,
    /// Without it, browsers send no `Sec-Fetch-*`, so every post needs its CSRF token.
    pub https: bool,
    /// Whether a user may have one device only, and a second is refused.
    pub one_device: bool,
    /// Whether the store drops what has expired, as Redis does, or keeps it, as SQL does.
    pub evicts: bool,
    /// Whether the cart is carried from a guest's session into the one that takes its place.
    pub carries: bool,
    /// Whether a script that is told of a sync goes through one, back to a static page.
    pub single_page: bool,
    /// Whether the hub is behind a gateway, whose heartbeat goes on while the hub is down.
    pub relayed: bool,
    /// Whether there is a customer's site. It needs domains.
    pub customer: bool,
}

impl Settings {
    /// Whom the app does not let into the customer's site.
    pub(crate) const BARRED: &str = "bo";

    /// Those that share the session.
    pub(crate) fn sites(&self) -> Vec<Site> {
        let is_served = |site: &Site| self.processes.iter().any(|process| process.site == *site);
        Site::ALL.into_iter().filter(is_served).collect()
    }

    pub(crate) fn has_domains(&self) -> bool {
        self.processes.iter().any(|process| process.site != Site::Hub)
    }

    pub(crate) fn origin(&self, site: Site) -> String {
        format!("{}://{}", if self.https { "https" } else { "http" }, site.host())
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Process { site, lifetime, gateway } in &self.processes {
            let gateway = if *gateway { ", gateway" } else { "" };
            write!(f, "{} ({lifetime:?}{gateway}), ", site.host())?;
        }
        f.write_str(if self.https { "https" } else { "plain http" })?;
        f.write_str(if self.one_device { ", one device or refuse" } else { "" })?;
        f.write_str(if self.carries { ", cart carried" } else { "" })?;
        f.write_str(if self.single_page { ", single-page app" } else { "" })?;
        f.write_str(if self.relayed { ", hub relayed" } else { "" })?;
        f.write_str(if self.customer { ", a customer's site" } else { "" })?;
        f.write_str(if self.evicts { ", store evicts" } else { "" })
    }
}
