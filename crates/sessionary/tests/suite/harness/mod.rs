//! What every test is built from: an [`App`] or the `Sessions` of a real store, a [`Browser`] to visit
//! it with, and a [`Spy`] between the two.
//!
//! | To | Use |
//! |---|---|
//! | Play the handler from the test, step by step | [`Call::run`], [`Call::open`] |
//! | Run it in the request's own task, to race, fail or abandon it | [`Call::serve`], [`Call::pause`] |
//! | Go through fixed routes, on each framework | [`World`] |
//! | Repeat a test on real stores | [`on_backends`], [`two_apps`] |
//! | Kill or freeze the app | [`process`] |

mod app;
mod backends;
mod browser;
mod call;
mod fixture;
mod jar;
pub(crate) mod process;
mod reply;
pub(crate) mod routes;
mod served;
mod spy;
mod waiting;
mod warnings;
#[cfg(feature = "testing")]
mod world;

pub(crate) use app::{App, Handling};
pub(crate) use backends::{config_on, on_backends, sessions, two_apps};
pub(crate) use browser::Browser;
pub(crate) use call::{Call, Open};
pub(crate) use fixture::restore;
pub(crate) use reply::Reply;
pub(crate) use served::{guest, member, read, user};
use sessionary::{Config, config::Env};
pub(crate) use spy::{Fate, Op, Spy};
pub(crate) use waiting::{PATIENCE, eventually, give_way, wait_for};
pub(crate) use warnings::warnings_of;
#[cfg(feature = "testing")]
pub(crate) use world::{Framework, World};

pub(crate) type Outcome = Result<(), Box<dyn std::error::Error>>;

pub(crate) const KEY: &str = "0123456789abcdef0123456789abcdef";
pub(crate) const NEW_KEY: (&str, &str) = ("APP_KEY", "another key of thirty-two bytes!");
pub(crate) const COOKIE: &str = "laravel-session";
pub(crate) const LIFETIME: u64 = 120 * 60;
/// Where a bare path leads.
pub(crate) const HOST: &str = "app.test";

pub(crate) fn config(settings: &[(&str, &str)]) -> Result<Config, sessionary::config::ConfigError> {
    let env = Env::new(".")
        .with("APP_KEY", KEY)
        .with("SESSION_DRIVER", "memory")
        .with("SESSIONARY_LOTTERY", "0/1");
    Config::read(&settings.iter().fold(env, |env, (name, value)| env.with(*name, value)))
}

pub(crate) fn vectors(name: &str) -> serde_json::Value {
    let path = format!("{}/../../tests/vectors/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}
