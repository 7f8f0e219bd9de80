//! Helpers for your own tests.
//!
//! ```
//! use axum::{Router, routing::post};
//! use sessionary::{Session, SignedIn, testing::{self, TestClient}};
//!
//! async fn add(_: SignedIn, session: Session) -> sessionary::Result<()> {
//!     session.push("cart", "tea")
//! }
//!
//! # #[tokio::main] async fn main() {
//! let sessions = testing::sessions().await;
//! let app = Router::new().route("/cart", post(add)).layer(sessions.layer());
//! let client = TestClient::new(&sessions, app);
//!
//! client.post("/cart").await.assert_redirect("/login");
//! client.acting_as(7).await;
//! client.post("/cart").await.assert_session_has_value("cart", ["tea"]);
//! # }
//! ```
//!
//! To move time, call [`advance`](crate::Clock::advance) on [`Sessions::clock`]. For a driver of
//! your own, see [`conformance`].

#[cfg(any(feature = "tower", feature = "actix"))]
mod client;
pub mod conformance;

#[cfg(any(feature = "tower", feature = "actix"))]
pub use self::client::{TestClient, TestRequest, TestResponse};
use crate::{Config, Sessions, config::Cipher};

/// Sessions in memory, with a new key and Laravel's defaults.
pub async fn sessions() -> Sessions {
    let built = Sessions::builder(config()).build().await;
    built.expect("the default settings are valid")
}

/// The settings of [`sessions`], to change or to give to a [`Builder`](crate::Builder).
///
/// ```
/// # use sessionary::{Sessions, testing};
/// # #[tokio::main] async fn main() {
/// let mut config = testing::config();
/// config.users.max_devices = Some(1);
/// let sessions = Sessions::builder(config).build().await.unwrap();
/// # }
/// ```
pub fn config() -> Config {
    let mut config = Config::new(Cipher::default().generate_key());
    "memory".clone_into(&mut config.store.driver);
    config
}
