//! Logins, devices, remember-me and time limits, on every store that is on the server.

mod copying;
mod cost;
mod devices;
mod faults;
mod guards;
mod hooks;
mod laravel;
mod limits;
mod passwords;
mod races;
mod realms;
mod remember;
mod time;

use std::convert::identity;

use sessionary::{
    Device, EventKind, SessionId,
    store::{Key, Kind, Store, Write},
    testing::TestClient,
};
use sessionary_testkit::Backend;

use crate::harness::{Framework, World};

/// Runs each `async fn(Backend)` of the calling module as a test on each store.
macro_rules! on_every_store {
    ($($test:ident,)*) => {$(
        crate::harness::on_backends!("current_thread", $test:
            memory = Memory,
            #[cfg(feature = "file")] file = File,
            #[cfg(feature = "sqlite")] sqlite = Sqlite,
            #[cfg(feature = "postgres")] postgres = Postgres,
            #[cfg(feature = "mysql")] mysql = Mysql,
            #[cfg(feature = "redis")] redis = Redis,
            #[cfg(feature = "redis")] redis_cluster = RedisCluster,
            #[cfg(feature = "redis")] redis_sentinel = RedisSentinel,
            #[cfg(feature = "memcached")] memcached = Memcached,
            #[cfg(feature = "memcached")] memcached_pool = MemcachedPool,
            #[cfg(feature = "dynamodb")] dynamodb = DynamoDb,
            #[cfg(feature = "mongodb")] mongodb = MongoDb
        );
    )*};
}
use on_every_store;

const REMEMBER: &str = "session_remember";
const DAY: u64 = 24 * 60;

async fn world(backend: Backend, settings: &[(&str, &str)]) -> World {
    World::build(Framework::Axum, backend, settings, identity).await
}

impl World {
    async fn signed_in(&self, user: u32) -> TestClient {
        self.log_in(&format!("user={user}")).await
    }

    async fn remembered(&self, user: u32) -> TestClient {
        self.log_in(&format!("user={user}&remember")).await
    }

    async fn log_in(&self, query: &str) -> TestClient {
        let browser = self.browser();
        let response = browser.post(&format!("/do/login?{query}")).await;
        response.assert_status(200);
        browser
    }

    async fn devices(&self, user: u32) -> Vec<Device> {
        self.sessions.devices(user).list().await.unwrap()
    }

    fn id_of(&self, browser: &TestClient) -> SessionId {
        let cookie = browser.cookie("session").unwrap();
        self.sessions.open_cookie(&cookie).unwrap()
    }

    fn take_event_kinds(&self) -> Vec<EventKind> {
        self.take_events().iter().map(|event| event.kind).collect()
    }

    /// The name and text of every mark whose name starts with `prefix`.
    async fn marks(&self, prefix: &str) -> Vec<(String, String)> {
        let (mut marks, mut cursor) = (Vec::new(), None::<String>);
        loop {
            let page = self.store.inner.scan(Kind::Mark, cursor.as_deref()).await.unwrap();
            for name in page.names.iter().filter(|name| name.starts_with(prefix)) {
                let entry = self.store.inner.load(&[Key::new(Kind::Mark, name)]).await;
                let value = entry.unwrap().remove(0).unwrap().value;
                marks.push((name.clone(), String::from_utf8(value.into()).unwrap()));
            }
            cursor = page.cursor;
            if cursor.is_none() {
                return marks;
            }
        }
    }

    /// Writes an entry as another program would, to last for the default lifetime.
    async fn overwrite(&self, key: Key<'_>, value: &str, user: Option<&str>) {
        let until = self.sessions.clock().now() + self.sessions.config().lifetime;
        let mut write = Write::new(value.as_bytes(), until);
        write.user = user;
        let old = self.store.inner.load(&[key]).await.unwrap().remove(0);
        assert!(self.store.inner.swap(key, old.as_ref(), Some(write)).await.unwrap());
    }
}

/// Who a page finds signed in; empty for a guest.
async fn who(browser: &TestClient) -> String {
    browser.get("/do/user").await.assert_status(200).text()
}

/// Another browser, with a copy of one of this one's cookies.
fn with_only(browser: &TestClient, cookie: &str) -> TestClient {
    let copy = browser.another();
    copy.set_cookie(cookie, &browser.cookie(cookie).unwrap());
    copy
}

/// The handle of the device that `browser` is.
async fn handle(browser: &TestClient) -> String {
    let listed = browser.in_session(async |session| session.devices()?.list().await);
    let current = listed.await.into_iter().find(|device| device.current);
    current.unwrap().handle
}

/// Whether the store files sessions by user, and so finds a Laravel app's logins by itself.
fn files_by_user(backend: Backend) -> bool {
    matches!(backend, Backend::Sqlite | Backend::Postgres | Backend::Mysql | Backend::MongoDb)
}
