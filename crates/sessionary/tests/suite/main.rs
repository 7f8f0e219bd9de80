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
#[cfg(feature = "_fuzzing")]
mod fuzzed;
#[cfg(feature = "axum")]
#[cfg_attr(not(feature = "mongodb"), allow(unused, reason = "some is for tests of every driver"))]
mod harness;
#[cfg(feature = "axum")]
mod mishaps;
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
}
#[cfg(all(feature = "axum", feature = "testing"))]
mod users;
#[cfg(feature = "axum")]
mod web;
