//! `sessionary serve`, and all that is shipped to work with it.

mod api;
mod audit;
mod bounds;
mod exact;
mod examples;
mod four_domains;
mod generated;
mod laravel;
mod middleware;
mod misspellings;
mod openapi;
mod operations;
mod outages;
mod php;
mod plain_php;
mod process;
mod proxies;
mod realms;
mod relayed;
mod reload;
mod secrets;
mod sites;
mod sockets;
mod start_up;
mod systemd;

use std::{
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use sessionary_testkit::{
    Backend, Laravel, Running, Server,
    http::{Client, Request, Response},
    is_listening, output, program,
};

use crate::support::sessionary;

const TOKEN: &str = "the-token-of-the-tests";
const COOKIE: &str = "laravel_session";

type Variables = Vec<(String, String)>;

/// A file of the repository.
fn shipped(path: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    root.join(path).canonicalize().expect(path)
}

fn fixture(name: &str) -> PathBuf {
    shipped("crates/sessionary-cli/tests/suite/gateway/fixtures").join(name)
}

fn owned(pairs: &[(&str, &str)]) -> Variables {
    let owned = |(name, value): &(&str, &str)| (name.to_string(), value.to_string());
    pairs.iter().map(owned).collect()
}

fn wait_for(what: &str, is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed().as_secs() < 60, "waited too long for {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Runs `work` for each number below `count`, all at once.
fn in_parallel(count: usize, work: impl Fn(usize) + Sync) {
    thread::scope(|scope| {
        for number in 0..count {
            let work = &work;
            scope.spawn(move || work(number));
        }
    });
}

/// The names of the cookies that a response sets.
fn cookies_set(response: &Response) -> Vec<&str> {
    let cookies = response.headers.get_all("set-cookie").iter();
    let names = cookies.filter_map(|cookie| cookie.to_str().ok()?.split('=').next());
    names.collect()
}

/// Where the first form of a page posts to.
fn form_action(page: &Response) -> &str {
    let (_, rest) = page.body.split_once("action=\"").expect(&page.body);
    rest.split('"').next().unwrap()
}

/// A gateway on a Redis of its own.
struct Gateway {
    server: Server,
    store: Running,
    variables: Variables,
}

impl Gateway {
    /// `settings` win over the tests' own.
    fn start(settings: &[(&str, &str)]) -> Self {
        let store = Backend::Redis.dedicated();
        let own = [
            ("APP_KEY", Laravel::KEY),
            ("LARAVEL_VERSION", "8.83"),
            ("SESSIONARY_API_TOKEN", TOKEN),
            ("SESSIONARY_STORE_TIMEOUT", "20"),
        ];
        let variables = [store.env(), owned(&own), owned(settings)].concat();
        Self { server: Self::launch(variables.clone()), store, variables }
    }

    fn launch(variables: Variables) -> Server {
        let launch = move |dir: &Path, port| {
            let mut command = sessionary(dir);
            command.envs(variables.clone());
            command.args(["serve", "--listen", &format!("127.0.0.1:{port}")]);
            command
        };
        Server::start(launch, is_listening)
    }

    /// Another process with the same settings.
    fn twin(&self) -> Server {
        Self::launch(self.variables.clone())
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.server.port())
    }

    fn request(&self, method: &str, path: &str) -> Request {
        let request = Client::new().request(method, &format!("{}{path}", self.url()));
        request.header("Authorization", &format!("Bearer {TOKEN}"))
    }

    fn post(&self, body: &Value) -> Response {
        self.request("POST", "/v1/session").json(body).send()
    }

    /// Runs operations, each a name and its arguments in one list, on the session that `browser`
    /// has on `host`.
    fn run_on(&self, browser: &Client, host: &str, ops: Value) -> Value {
        let body = json!({ "cookie": browser.cookie_header(host), "ops": spell(&ops) });
        let response = self.post(&body);
        assert_eq!(response.status, 200, "{}", response.body);
        let answer = response.json();
        for cookie in answer["set_cookie"].as_array().unwrap() {
            browser.accept_cookie(host, cookie.as_str().unwrap());
        }
        answer
    }

    fn run(&self, browser: &Client, ops: Value) -> Value {
        self.run_on(browser, "127.0.0.1", ops)
    }

    fn get(&self, browser: &Client, key: &str) -> Value {
        self.run(browser, json!([["get", key]]))["results"][0].take()
    }

    fn redis(&self, command: &[&str]) -> String {
        let mut client = program("redis-cli", "redis-tools");
        output(client.args(["-p", self.store.var("REDIS_PORT")]).args(command))
    }

    /// What Redis holds for a browser's session.
    fn record(&self, browser: &Client) -> String {
        let id = self.run(browser, json!([["getId"]]))["results"][0].take();
        let key = self.redis(&["keys", &format!("*{}", id.as_str().unwrap())]);
        let record = self.redis(&["get", &key]);
        assert!(record.contains("_token"), "{record}");
        record
    }

    /// How many requests a route has answered.
    fn calls(&self, route: &str) -> u64 {
        let metrics = self.request("GET", "/metrics").send().body;
        let prefix = format!("sessionary_gateway_request_seconds_count{{route=\"{route}\"");
        let lines = metrics.lines().filter(|line| line.starts_with(&prefix));
        lines.map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap()).sum()
    }
}

/// `[["put", "a", 1]]` as the API takes it.
fn spell(ops: &Value) -> Value {
    let spell = |op: &Value| json!({ "op": op[0], "args": op.as_array().unwrap()[1..] });
    ops.as_array().unwrap().iter().map(spell).collect()
}
