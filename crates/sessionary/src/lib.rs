//! Web sessions with Laravel's API and formats: one session across requests, apps and domains.
//!
//! ```no_run
//! use axum::{Router, routing::get};
//! use sessionary::{Session, Sessions};
//!
//! async fn count(session: Session) -> sessionary::Result<String> {
//!     Ok(format!("Visit number {}", session.increment("visits")?))
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let sessions = Sessions::from_env().await?;
//!     let app = Router::new().route("/", get(count)).layer(sessions.layer());
//!     let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
//!     Ok(axum::serve(listener, app).await?)
//! }
//! ```
//!
//! **CSRF protection is on.** A POST that a browser does not mark as same-origin needs
//! [`Session::token`], or gets 419. Exempt an API with [`Route::stateless`] or [`Route::without_csrf`].
//!
//! | To | Start at |
//! |---|---|
//! | Read and write a session | [`Session`], [`session`] |
//! | Sign users in, and list or revoke their devices | [`Guard`], [`SignedIn`], [`Devices`] |
//! | Choose settings, route options and hooks | [`Config`], [`Builder`], [`Route`] |
//! | Share a session between domains | [`config::DomainsConfig`], [`Sites`] |
//! | Write a driver | [`store::Store`] |
//! | Join another framework | [`adapter`] |
//!
//! # Parallel requests
//!
//! Requests never queue. Each logs what it does, and at its end the log is applied to whatever the
//! store then holds, so no request's changes are lost, in one process or many. Of two puts to one
//! key the later commit wins. Two limits remain: parallel requests may each [`pull`](Session::pull)
//! the same value unless their route [blocks](Route::block), and parallel first writes of a browser
//! that has no cookie yet start separate sessions.
//!
//! # Features
//!
//! `axum` and `sqlite` are on by default. The frameworks are `tower`, `axum` and `actix`; the drivers
//! are `file`, `sqlite`, `postgres`, `mysql`, `redis`, `memcached`, `dynamodb` and `mongodb`;
//! `testing` has helpers for your own tests. `tower-sessions` runs code that was written for that
//! crate, and `uuid` makes a `Uuid` a [`UserId`].

#[cfg(feature = "actix")]
pub mod actix;
pub mod adapter;
#[cfg(feature = "axum")]
mod axum;
#[cfg(feature = "tower-sessions")]
pub mod bridge;
mod builder;
pub mod config;
mod cookies;
mod customers;
mod data;
mod devices;
mod doctest;
mod domains;
mod error;
mod flows;
mod id;
mod realms;
mod records;
mod refusal;
mod session;
mod sessions;
pub mod store;
#[cfg(feature = "testing")]
pub mod testing;
mod time;
#[cfg(feature = "tower")]
pub mod tower;
mod web;

/// Laravel's values and formats, for PHP objects, binary strings and the like.
pub use sessionary_wire as wire;

#[doc(hidden)]
pub use self::doctest::doctest;
pub use self::{
    builder::Builder,
    config::Config,
    customers::{CustomerSite, Sites},
    data::UserId,
    devices::{Device, Event, EventKind, RefusedToken},
    error::{Error, Result},
    flows::login::Login,
    flows::transfer::{CopyReport, Unreadable},
    id::SessionId,
    refusal::Refusal,
    session::{Cache, Devices, Guard, Keys, Session, SignedIn, Users, ValidationErrors},
    sessions::{Inspection, Sessions},
    time::{Clock, Timestamp},
    web::{Route, SessionLoader, session},
};
