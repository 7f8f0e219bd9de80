//! Sessions that are shared with a running Laravel app.

mod blocking;
mod cookie_driver;
mod crossing;
mod null_driver;

use std::{
    fs,
    net::Ipv4Addr,
    path::PathBuf,
    thread::{self, JoinHandle},
};

use percent_encoding::percent_decode_str;
use serde_json::Value;
use sessionary::{Builder, Config, Sessions, config::Env, store};
use sessionary_testkit::{
    Backend, Laravel, Running,
    http::{Client, Response},
    unique_name,
};
use tokio::{net::TcpListener, runtime::Runtime};

use crate::harness::{
    process::{HOST, url},
    routes::laravel,
    wait_for,
};

/// A Laravel app, and an app of ours that knows only its folder.
struct Pair {
    laravel: Side,
    ours: Side,
    sessions: Sessions,
    runtime: Runtime,
    php: Laravel,
    _stores: Vec<Running>,
}

/// One of the two. Both have the same routes.
#[derive(Clone)]
struct Side {
    name: &'static str,
    port: u16,
    dir: PathBuf,
}

/// A request that waits in its handler.
struct Held {
    gate: PathBuf,
    thread: JoinHandle<Response>,
}

impl Pair {
    /// The `.env` has the variables of every store, and then `changes`.
    fn start(stores: &[Backend], changes: &[(&str, &str)], routes: fn(Builder) -> Builder) -> Self {
        let stores: Vec<_> = stores.iter().map(|backend| backend.start()).collect();
        let dir = stores[0].dir().to_owned();
        // With a name of its own, the app can have the default prefixes on a shared server.
        let name = format!("Tea & Co. {}", unique_name());
        let defaulted = ["CACHE_PREFIX", "REDIS_PREFIX", "SESSION_FILES"];
        let changes = changes.iter().map(|&(name, value)| (name.into(), value.into()));
        let variables: Vec<_> = (stores.iter().rev().flat_map(Running::env))
            .filter(|(name, _)| !defaulted.contains(&name.as_str()))
            .chain(changes)
            .chain([("APP_NAME".into(), name)])
            .collect();
        let php = Laravel::start(&dir, &variables);

        let env = Env::load(&dir).unwrap();
        let config = Config::read(&env.with("SESSIONARY_STORE_TIMEOUT", 60)).unwrap();
        let runtime = Runtime::new().unwrap();
        let (sessions, listener) = runtime.block_on(async {
            store::migrate(&config).await.unwrap();
            let sessions = routes(Sessions::builder(config)).build().await.unwrap();
            (sessions, TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap())
        });
        let port = listener.local_addr().unwrap().port();
        runtime.spawn(axum::serve(listener, laravel::router(&sessions, dir.clone())).into_future());

        let side = |name, port| Side { name, port, dir: dir.clone() };
        Self {
            laravel: side("Laravel", php.port()),
            ours: side("Sessionary", port),
            sessions,
            runtime,
            php,
            _stores: stores,
        }
    }

    /// Runs `case` from Laravel to us and from us to Laravel, each time with a browser that has
    /// just been given its session by the first.
    fn both_ways(&self, case: impl Fn(&Client, &Side, &Side)) {
        for (from, to) in [(&self.laravel, &self.ours), (&self.ours, &self.laravel)] {
            println!("from {} to {}", from.name, to.name);
            case(&from.new_visitor(), from, to);
        }
    }
}

impl Drop for Pair {
    fn drop(&mut self) {
        if thread::panicking() {
            let log = self.php.log();
            let errors = log.lines().filter(|line| line.contains("ERROR"));
            errors.for_each(|line| println!("{line}"));
        }
    }
}

impl Side {
    fn new_visitor(&self) -> Client {
        let browser = Client::new();
        self.state(&browser);
        browser
    }

    fn get(&self, browser: &Client, path: &str) -> Response {
        browser.get(&url(self.port, path)).send()
    }

    /// The user, the CSRF token, and what the key `value` holds.
    #[track_caller]
    fn state(&self, browser: &Client) -> Value {
        self.get(browser, "/state").json()
    }

    /// Posts a form that must be accepted, with the token from the XSRF cookie, as axios does.
    #[track_caller]
    fn post(&self, browser: &Client, path: &str, fields: &[(&str, &str)]) {
        let sealed = browser.cookie(HOST, "XSRF-TOKEN").unwrap();
        let sealed = percent_decode_str(&sealed).decode_utf8().unwrap();
        let request = browser.post(&url(self.port, path)).form(fields);
        let response = request.header("x-xsrf-token", &sealed).send();
        assert!(response.status < 400, "{}: {response:?}", self.name);
    }

    /// Sends a request to a route that waits at a gate.
    fn send_to_gate(&self, browser: &Client, path: &str) -> Held {
        let name = unique_name();
        let request = browser.get(&url(self.port, &format!("{path}?gate={name}")));
        Held { gate: self.dir.join(name), thread: thread::spawn(move || request.send()) }
    }

    /// The same, and waits until it is there.
    fn hold(&self, browser: &Client, path: &str) -> Held {
        let held = self.send_to_gate(browser, path);
        wait_for("the handler", || held.has_arrived() || held.thread.is_finished());
        assert!(held.has_arrived(), "{:?}", held.thread.join());
        held
    }
}

impl Held {
    fn has_arrived(&self) -> bool {
        self.gate.with_extension("reached").exists()
    }

    fn finish(self) -> Response {
        fs::write(self.gate.with_extension("open"), "").unwrap();
        self.thread.join().unwrap()
    }
}
