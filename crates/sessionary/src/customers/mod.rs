//! Customers' own domains: which there are, and the keys for their cookies.
//!
//! Whoever owns such a domain can point its DNS anywhere, and so read its cookies. Each site
//! therefore has keys of its own, and nothing that they seal is good on another.

mod registry;
mod site;
mod sites;

pub(crate) use registry::{FindSite, REVISION as SITES_REVISION, Registry, revise as revise_sites};
pub(crate) use site::Customer;
pub use site::CustomerSite;
pub use sites::Sites;
