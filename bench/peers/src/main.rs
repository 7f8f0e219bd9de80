//! `peers NAME PORT [STORE_URL]`: one session crate behind the routes of `bench_server`.
//!
//! NAME is `bare`, `bare-layer`, `floor`, `tower-sessions`, `tower-sessions-sliding`,
//! `tower-sessions-eager`, `axum_session`, `axum_session-nocache`, `bare-actix`, `actix-session` or
//! `actix-session-sliding`.
//! Sessions live in memory unless STORE_URL names Redis (which actix-session needs) or, for
//! tower-sessions, SQLite or PostgreSQL.
//! `-sliding` extends the expiry on every request, as Laravel does. `-nocache` turns off
//! the in-process copy, which a deployment with several processes needs. `-eager`, on Redis, loads
//! the session before the handler runs.

mod floor;
mod on_actix;
mod on_axum;
mod routes;

use std::{env, error::Error, net::SocketAddr};

/// Cookie key material. Benchmarks only.
const KEY: [u8; 64] = [7; 64];

/// Laravel's default session lifetime.
const LIFETIME_MINUTES: i64 = 120;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let args: Vec<String> = env::args().skip(1).collect();
    let [name, port, rest @ ..] = args.as_slice() else {
        return Err("usage: peers NAME PORT [STORE_URL]".into());
    };
    let address = SocketAddr::from(([127, 0, 0, 1], port.parse()?));
    let store = rest.first().map(String::as_str);

    if name.contains("actix") {
        actix_web::rt::System::new().block_on(on_actix::serve(name, address, store))
    } else {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?
            .block_on(on_axum::serve(name, address, store))
    }
}
