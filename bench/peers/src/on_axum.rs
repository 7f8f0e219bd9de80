//! The axum servers: bare, tower-sessions and axum_session.

use std::{fmt::Debug, net::SocketAddr};

use axum::{
    Router,
    extract::{FromRequestParts, Path},
    http::{StatusCode, request::Parts},
    routing::get,
    serve::ListenerExt,
};
use axum_session::{DatabasePool, SessionConfig, SessionLayer, SessionNullPool};
use axum_session_redispool::SessionRedisPool;
use redis_pool::RedisPool;
use serde_json::Value;
use tokio::net::TcpListener;
use tower_sessions::{
    Expiry, MemoryStore, SessionManagerLayer, SessionStore,
    cookie::{Key, time::Duration},
    service::PrivateCookie,
};
use tower_sessions_redis_store::{RedisStore, fred::prelude as fred};
use tower_sessions_sqlx_store::{
    PostgresStore, SqliteStore,
    sqlx::{
        PgPool, SqlitePool,
        sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
    },
};

use crate::{
    KEY, LIFETIME_MINUTES, Outcome, floor,
    routes::{self, Peer},
};

macro_rules! router {
    ($session:ty) => {
        Router::new()
            .route("/login", get(|s: $session| routes::login(s)))
            .route("/read", get(|s: $session| routes::who(s)))
            .route("/who", get(|s: $session| routes::who(s)))
            .route("/incr", get(|s: $session| routes::incr(s)))
            .route("/none", get(routes::none))
            .route("/put/{key}", get(|s: $session, Path(key)| routes::put(s, key)))
            .route("/keys", get(|s: $session| routes::keys(s)))
            .route("/slow", get(|s: $session| routes::slow(s)))
            .route("/fill/{bytes}", get(|s: $session, Path(bytes)| routes::fill(s, bytes)))
            .route("/sign-in/{user}", get(|s: $session, Path(user)| routes::sign_in(s, user)))
            .route("/page/{name}", get(|s: $session| routes::page(s)))
            .route("/logout", get(|s: $session| routes::logout(s)))
    };
}

pub async fn serve(name: &str, address: SocketAddr, store: Option<&str>) -> Outcome {
    let sliding = name.ends_with("-sliding");
    let cached = !name.ends_with("-nocache");
    let app = match (name, store) {
        ("bare", _) => Router::new().route("/none", get(routes::none)),
        // What axum itself charges for a layer, even one that does nothing.
        ("bare-layer", _) => Router::new().route("/none", get(routes::none)).layer(()),
        ("floor", _) => floor::router(),
        ("tower-sessions" | "tower-sessions-sliding", Some(url)) if url.starts_with("sqlite:") => {
            // The journal and the durability of a file that Sessionary makes.
            let options = url
                .parse::<SqliteConnectOptions>()?
                .create_if_missing(true)
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Full);
            let store = SqliteStore::new(SqlitePool::connect_with(options).await?);
            store.migrate().await?;
            with_tower_sessions(store, sliding)
        }
        ("tower-sessions" | "tower-sessions-sliding", Some(url))
            if url.starts_with("postgres:") =>
        {
            let store = PostgresStore::new(PgPool::connect(url).await?);
            store.migrate().await?;
            with_tower_sessions(store, sliding)
        }
        ("tower-sessions" | "tower-sessions-sliding", None) => {
            with_tower_sessions(MemoryStore::default(), sliding)
        }
        ("tower-sessions" | "tower-sessions-sliding" | "tower-sessions-eager", Some(url)) => {
            let client = fred::Builder::from_config(fred::Config::from_url(url)?).build()?;
            fred::ClientLike::init(&client).await?;
            match name.ends_with("-eager") {
                true => router!(Loaded).layer(tower_layer(RedisStore::new(client), false)),
                false => with_tower_sessions(RedisStore::new(client), sliding),
            }
        }
        ("axum_session", None) => with_axum_session::<SessionNullPool>(None, cached).await?,
        ("axum_session" | "axum_session-nocache", Some(url)) => {
            // Room for every connection of a load: the default of 16 would reconnect under load.
            let pool = RedisPool::new(redis::Client::open(url)?, 64, None);
            with_axum_session(Some(SessionRedisPool::from(pool)), cached).await?
        }
        _ => return Err(format!("no such peer and store: {name}").into()),
    };
    let app = app.route("/clock/{seconds}", get(routes::none));

    let listener = TcpListener::bind(address).await?.tap_io(|stream| {
        stream.set_nodelay(true).expect("TCP_NODELAY");
    });
    Ok(axum::serve(listener, app).await?)
}

fn with_tower_sessions(store: impl SessionStore + Clone, sliding: bool) -> Router {
    router!(tower_sessions::Session).layer(tower_layer(store, sliding))
}

fn tower_layer<S: SessionStore>(store: S, sliding: bool) -> SessionManagerLayer<S, PrivateCookie> {
    SessionManagerLayer::new(store)
        .with_secure(false)
        .with_expiry(Expiry::OnInactivity(Duration::minutes(LIFETIME_MINUTES)))
        .with_always_save(sliding)
        .with_private(Key::from(&KEY))
}

/// A tower session that is loaded before its handler runs, as Sessionary's is. The request then stays
/// in memory until the store has answered.
struct Loaded(tower_sessions::Session);

impl<S: Send + Sync> FromRequestParts<S> for Loaded {
    type Rejection = (StatusCode, &'static str);

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Self::Rejection> {
        let session = tower_sessions::Session::from_request_parts(parts, state).await?;
        session.fetch("").await;
        Ok(Self(session))
    }
}

impl Peer for Loaded {
    async fn fetch(&self, key: &str) -> Option<Value> {
        self.0.fetch(key).await
    }

    async fn store(&self, key: &str, value: Value) {
        self.0.store(key, value).await;
    }

    async fn renew_id(&self) {
        self.0.renew_id().await;
    }

    async fn end(&self) {
        self.0.end().await;
    }
}

async fn with_axum_session<P>(
    pool: Option<P>,
    cached: bool,
) -> Result<Router, axum_session::SessionError>
where
    P: DatabasePool + Clone + Debug + Send + Sync + 'static,
{
    let lifetime = Duration::minutes(LIFETIME_MINUTES);
    let config = SessionConfig::default()
        .with_key(axum_session::Key::from(&KEY))
        .with_ip_and_user_agent(false)
        .with_lifetime(lifetime)
        .with_memory_lifetime(if cached { lifetime } else { Duration::ZERO });
    let store = axum_session::SessionStore::new(pool, config).await?;
    Ok(router!(axum_session::Session<P>).layer(SessionLayer::new(store)))
}

impl Peer for tower_sessions::Session {
    async fn fetch(&self, key: &str) -> Option<Value> {
        self.get_value(key).await.expect("load")
    }

    async fn store(&self, key: &str, value: Value) {
        self.insert_value(key, value).await.expect("insert");
    }

    async fn renew_id(&self) {
        self.cycle_id().await.expect("cycle");
    }

    async fn end(&self) {
        self.flush().await.expect("flush");
    }
}

impl<P> Peer for axum_session::Session<P>
where
    P: DatabasePool + Clone + Debug + Send + Sync + 'static,
{
    async fn fetch(&self, key: &str) -> Option<Value> {
        self.get(key)
    }

    async fn store(&self, key: &str, value: Value) {
        self.set(key, value);
    }

    async fn renew_id(&self) {
        self.renew();
    }

    async fn end(&self) {
        self.destroy();
    }
}
