//! Tests of the public API, a module for each topic.

#[cfg(feature = "axum")]
mod api;
#[cfg(feature = "sqlite")]
mod app_files;
#[cfg(all(feature = "axum", feature = "testing"))]
mod behaviour;
#[cfg(feature = "tower-sessions")]
mod bridge;
#[cfg(feature = "axum")]
mod compat;
#[cfg(feature = "axum")]
mod domains;
#[cfg(feature = "axum")]
mod harness;
#[cfg(feature = "axum")]
mod mishaps;
#[cfg(feature = "axum")]
#[cfg_attr(not(feature = "testing"), expect(dead_code))]
mod spy;
mod stores;

// What runs on every store, so needs every driver.
#[cfg(all(
    feature = "axum",
    feature = "file",
    feature = "sqlite",
    feature = "postgres",
    feature = "mysql",
    feature = "redis",
    feature = "memcached"
))]
#[path = "."]
mod every_store {
    mod history;
    mod hosting;
    mod interop;
    mod races;
    mod rig;
}
#[cfg(all(feature = "axum", feature = "testing"))]
mod users;
#[cfg(feature = "axum")]
mod web;
