//! The web layer: cookies, CSRF, proxies, settings and limits.

mod cookies;
mod csrf;
mod hosts;
mod limits;
mod proxies;
mod secrets;
mod settings;
mod symfony;
