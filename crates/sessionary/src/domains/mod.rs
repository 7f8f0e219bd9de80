//! One session on several domains, by redirects through a hub.
//!
//! | Step | Route | On | Does |
//! |---|---|---|---|
//! | 1 | any page | a site | Notices that it is out of step, and sets a nonce |
//! | 2 | `sync` | the hub | Looks at the ids that it holds; may mint one and come back |
//! | 3 | `offer` | a site | If the hub asks, sends it a ticket for the site's id |
//! | 4 | `merge` | the hub | Keeps the better id, and retires the other |
//! | 5 | `land` | the first site | Redeems the hub's ticket, and returns to the page |
//!
//! `site` and `hub` gather the facts and act on them; what to do is up to `decide` and
//! `departure`, which have no I/O.

mod customer;
mod decide;
mod departure;
mod door;
mod hand_off;
mod heartbeat;
mod hop;
mod hub;
mod kept_form;
mod messages;
mod scripts;
mod setup;
mod site;
mod step;

pub(crate) use door::{Door, Parameters};
pub(crate) use hand_off::hand_off_link;
pub(crate) use kept_form::{Form, LARGEST_FORM, Standing};
pub(crate) use setup::Domains;
pub(crate) use site::beacons;
pub(crate) use step::SyncStep;
