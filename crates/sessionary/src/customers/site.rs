//! One customer's site.

use serde::{Deserialize, Serialize};

use crate::{config::Origin, cookies::Cookies, id::digest};

/// A customer's site, as [`Builder::find_site`](crate::Builder::find_site) describes it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CustomerSite {
    pub(super) origin: Origin,
    pub(super) generation: String,
}

impl CustomerSite {
    /// `generation` is any text that differs each time the origin is added, such as the id of its
    /// row. The site's cookies and its users' consent end when that changes.
    pub fn new(origin: Origin, generation: impl ToString) -> Self {
        Self { origin, generation: generation.to_string() }
    }

    /// Stands for this origin in this generation.
    pub(super) fn tag(&self) -> String {
        digest(&[self.origin.as_str(), &self.generation])
    }
}

/// A customer's site that a request has come to.
pub(crate) struct Customer {
    pub(crate) origin: Origin,
    pub(crate) tag: String,
    pub(crate) cookies: Cookies,
}
