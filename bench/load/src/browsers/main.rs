//! `browsers PORT`: a load of browsers that keep their cookies, on one thread and on loopback.
//!
//! It reads lines of JSON. The first lists the browsers. Each later one is a [`Traffic`] to send,
//! and is answered by a [`Tally`]. It stops at the first answer that is not its browser's own.

mod browser;
mod connection;
mod crowd;

use std::{collections::BTreeMap, env, error::Error, io, process::ExitCode};

use serde::{Deserialize, Serialize};

use crate::crowd::Crowd;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// One load. It ends after `seconds`, or after `requests` if that is sooner.
#[derive(Deserialize)]
struct Traffic {
    seconds: f64,
    requests: Option<u64>,
    connections: usize,
    /// The scheme and the host, for the `Referer`.
    origin: String,
    /// Whole lines, without `Referer` and `Cookie`.
    headers: String,
    /// Each request is one of these, at random.
    routes: Vec<Route>,
    pace: Option<Pace>,
}

#[derive(Deserialize)]
struct Route {
    /// `{}` becomes a number that no earlier request had.
    path: String,
    /// The body that it must answer with: a text, the browser's `{user}`, or its next `{count}`.
    answer: String,
}

/// Moves the server's clock, in place of the time that users would take between two requests.
#[derive(Deserialize)]
struct Pace {
    think_seconds: f64,
    tick_seconds: u64,
}

#[derive(Default, Serialize)]
struct Tally {
    requests: u64,
    /// Leaves out the end, when no more is sent and the last answers trickle in.
    per_second: f64,
    p99_ms: f64,
    /// How many requests came at least a minute after their browser's last, by the server's clock.
    after_a_minute: u64,
    /// How many answers set each cookie.
    cookies_set: BTreeMap<String, u64>,
}

fn main() -> ExitCode {
    serve().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn serve() -> Result<()> {
    let port = env::args().nth(1).and_then(|port| port.parse().ok());
    let port = port.ok_or("usage: browsers PORT")?;
    let mut lines = io::stdin().lines();
    let browsers = serde_json::from_str(&lines.next().ok_or("no browsers were listed")??)?;
    let mut crowd = Crowd::new(port, browsers)?;
    for line in lines {
        let tally = crowd.send(&serde_json::from_str(&line?)?)?;
        println!("{}", serde_json::to_string(&tally)?);
    }
    Ok(())
}
