//! `bench_server PORT`: Sessionary behind the routes that the benchmark in `bench/` drives.
//!
//! It runs on one thread and takes its settings from the environment, such as `APP_KEY`,
//! `SESSION_DRIVER` and `REDIS_PORT`. `bench_server migrate` creates a database's tables.

use std::{env, error::Error, net::Ipv4Addr, time::Duration};

use axum::{Router, extract::Path, routing::get, serve::ListenerExt};
use sessionary::{Config, Result, Session, Sessions, store};
use tokio::{net::TcpListener, time::sleep};

/// With `user` and `count`, `/login` stores ten keys and about 500 bytes.
const FILLER_KEYS: [&str; 8] = ["f1", "f2", "f3", "f4", "f5", "f6", "f7", "f8"];
const FILLER: &str = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOP";

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let argument = env::args().nth(1).unwrap_or_default();
    if argument == "migrate" {
        store::migrate(&Config::load(".")?).await?;
        return Ok(());
    }
    let port: u16 = argument.parse().or(Err("usage: bench_server PORT|migrate"))?;

    let sessions = Sessions::from_env().await?;
    let clock = sessions.clock().clone();
    // Stands in for the time that users take between two pages.
    let wait = async move |Path(seconds): Path<u16>| {
        clock.advance(Duration::from_secs(seconds.into()));
        "ok"
    };

    let app = Router::new()
        .route("/login", get(login))
        .route("/read", get(who))
        .route("/who", get(who))
        .route("/incr", get(increment))
        .route("/none", get(async || "ok"))
        .route("/put/{key}", get(put))
        .route("/keys", get(keys))
        .route("/slow", get(slow))
        .route("/logout", get(logout))
        .route("/sign-in/{user}", get(sign_in))
        .route("/fill/{bytes}", get(fill))
        .route("/page/{name}", get(page))
        .layer(sessions.layer())
        .route("/clock/{seconds}", get(wait));

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    Ok(axum::serve(listener, app).await?)
}

async fn login(session: Session) -> Result<&'static str> {
    session.put("user", "alice")?;
    session.put("count", 0)?;
    for key in FILLER_KEYS {
        session.put(key, FILLER)?;
    }
    Ok("ok")
}

async fn who(session: Session) -> Result<String> {
    session.get_or_else("user", || "guest".into())
}

async fn increment(session: Session) -> Result<String> {
    Ok(session.increment("count")?.to_string())
}

async fn put(session: Session, Path(key): Path<String>) -> Result<&'static str> {
    sleep(Duration::from_millis(20)).await;
    session.put(&key, 1)?;
    Ok("ok")
}

async fn slow(session: Session) -> Result<&'static str> {
    sleep(Duration::from_millis(300)).await;
    session.put("slow", 1)?;
    Ok("ok")
}

/// Counts the app's keys, without Laravel's `_token`, `_previous` and `_flash`.
async fn keys(session: Session) -> Result<String> {
    let all: serde_json::Map<_, _> = session.all()?;
    let keys = all.keys().filter(|key| !key.starts_with('_'));
    Ok(keys.count().to_string())
}

async fn logout(session: Session) -> Result<&'static str> {
    session.invalidate().await?;
    Ok("ok")
}

/// A real login, which also lists the session among the user's devices.
async fn sign_in(session: Session, Path(user): Path<u32>) -> Result<&'static str> {
    session.login(i64::from(user)).await?;
    Ok("ok")
}

/// A page that stores nothing, and names whoever is signed in.
async fn page(session: Session) -> String {
    session.user().map_or_else(|| "guest".into(), |user| user.to_string())
}

/// Grows the session by about `bytes`, as a list of short strings.
async fn fill(session: Session, Path(bytes): Path<u32>) -> Result<&'static str> {
    // A little over one item's size in PHP's format, and no more items than a session can hold.
    let items = bytes.min(1 << 21) as usize / (FILLER.len() + 16);
    session.put("fill", vec![FILLER; items])?;
    Ok("ok")
}
