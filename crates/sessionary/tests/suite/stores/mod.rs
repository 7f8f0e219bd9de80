//! The drivers, each on its real server.

#[cfg(feature = "testing")]
mod conformance;
#[cfg(any(feature = "redis", feature = "memcached", feature = "dynamodb"))]
mod key_value;

use sessionary::{
    config::{Config, Env},
    store::{self, AnyStore},
};
use sessionary_testkit::Running;

/// The settings that select `running`, with `changes` on top.
pub(crate) fn config(running: &Running, changes: &[(&str, &str)]) -> Config {
    let env = Env::new(running.dir()).with("APP_KEY", "0123456789abcdef0123456789abcdef");
    let own = running.env();
    let own = own.iter().map(|(name, value)| (&**name, &**value));
    let variables = own.chain(changes.iter().copied());
    let env = variables.fold(env, |env, (name, value)| env.with(name, value));
    Config::read(&env).unwrap()
}

/// The store of `running`, with its tables made.
pub(crate) async fn open(running: &Running, changes: &[(&str, &str)]) -> AnyStore {
    let config = config(running, changes);
    store::migrate(&config).await.unwrap();
    store::open(&config).await.unwrap()
}
