//! The web layer: cookies, CSRF, proxies, settings and limits.

mod cookies;
mod csrf;
mod hosts;
mod limits;
mod proxies;
mod routes;
mod secrets;
mod settings;
mod stacks;
mod symfony;
