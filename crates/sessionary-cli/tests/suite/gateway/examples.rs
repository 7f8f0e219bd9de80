//! The middlewares in `examples/express` and `examples/flask`, beside a Rust site that is the hub.

use std::{
    collections::HashMap,
    net::{Ipv4Addr, TcpListener},
    path::Path,
    process::Command,
    thread,
};

use axum::{
    Form, Json, Router,
    response::{Html, Redirect},
    routing::{get, post},
};
use serde_json::{Value, json};
use sessionary::{Config, Result, Session, Sessions, config::Env};
use sessionary_testkit::{
    Server,
    browser::Browser,
    free_port,
    http::{Client, Request, Response},
    is_listening, program, tool,
};
use tokio::runtime::Runtime;

use super::{Gateway, TOKEN, form_action, in_parallel, relayed, shipped};

#[derive(Clone, Copy, Debug)]
enum Example {
    Express,
    Flask,
}

use Example::{Express, Flask};

impl Example {
    fn command(self, port: u16) -> Command {
        let (mut command, folder, args) = match self {
            Express => (program("node", "nodejs"), "express", "--import tsx idioms.ts"),
            Flask => (tool("flask", "python"), "flask", "-B -m flask --app idioms run"),
        };
        command.current_dir(shipped(&format!("examples/{folder}"))).args(args.split(' '));
        command.envs(["PORT", "FLASK_RUN_PORT"].map(|name| (name, port.to_string())));
        command
    }

    fn serve(self, gateway: &Gateway, port: u16) -> Server {
        let settings = [("SESSIONARY_URL", gateway.url()), ("SESSIONARY_API_TOKEN", TOKEN.into())];
        let launch = move |_: &Path, _| {
            let mut command = self.command(port);
            command.envs(settings.clone());
            command
        };
        Server::start(launch, move |_| is_listening(port))
    }
}

/// An app on a domain of its own.
struct Site {
    origin: String,
    server: Option<Server>,
}

impl Site {
    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    /// A form's post, from one of the site's own pages.
    fn post(&self, browser: &Client, path: &str, fields: &[(&str, &str)]) -> Request {
        let post = browser.post(&self.url(path)).form(fields);
        post.header("Accept", "text/html").header("Sec-Fetch-Site", "same-origin")
    }

    /// The user and the data, as a page of the site finds them.
    fn state(&self, browser: &Client) -> Value {
        browser.visit(&self.url("/user")).json()
    }
}

struct Sites {
    gateway: Gateway,
    rust: Site,
    examples: [Site; 2],
    _runtime: Runtime,
}

impl Sites {
    fn start() -> Self {
        let ports = [(); 3].map(|()| free_port());
        let origin = |index: usize| {
            format!("http://{}.localhost:{}", ["rust", "express", "flask"][index], ports[index])
        };
        let gateway = Gateway::start(&[("SESSIONARY_SITES", &[0, 1, 2].map(origin).join(","))]);
        let examples = [(Express, 1), (Flask, 2)].map(|(example, index)| Site {
            origin: origin(index),
            server: Some(example.serve(&gateway, ports[index])),
        });

        let env = gateway.variables.iter().fold(Env::new("."), |env, it| env.with(&it.0, &it.1));
        let config = Config::read(&env.with("APP_URL", origin(0))).unwrap();
        let runtime = Runtime::new().unwrap();
        runtime.block_on(async {
            let sessions = Sessions::builder(config).build().await.unwrap();
            let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, ports[0])).await;
            tokio::spawn(axum::serve(listener.unwrap(), shop(&sessions)).into_future());
        });
        let rust = Site { origin: origin(0), server: None };
        Self { gateway, rust, examples, _runtime: runtime }
    }

    fn all(&self) -> [&Site; 3] {
        [&self.rust, &self.examples[0], &self.examples[1]]
    }

    /// A browser that is signed in, and in step on every site.
    fn member(&self) -> Client {
        let browser = Client::new();
        self.rust.post(&browser, "/login", &[("user", "ada")]).follow();
        for site in self.all() {
            assert_eq!(site.state(&browser)["user"], "ada");
        }
        browser
    }
}

/// The examples' shop, in Rust.
fn shop(sessions: &Sessions) -> Router {
    type Fields = Form<HashMap<String, String>>;
    let state = async |session: Session| -> Result<_> {
        Ok(Json(json!({ "user": session.user(), "session": session.all::<Value>()? })))
    };
    let login = async |session: Session, fields: Fields| {
        session.login(fields["user"].as_str()).await.map(|()| Redirect::to("/"))
    };
    let add = async |session: Session, fields: Fields| {
        session.put(&format!("cart.{}", fields["item"]), 1).map(|()| Redirect::to("/"))
    };
    let home = Html(r#"<form method="post" action="/login"><input name="user"><button>Sign in"#);
    Router::new()
        .route("/", get(home))
        .route("/user", get(state))
        .route("/login", post(login))
        .route("/logout", post(async |it: Session| it.logout().await.map(|()| Redirect::to("/"))))
        .route("/cart", post(add))
        .layer(sessions.layer())
}

fn token_in(page: &Response) -> &str {
    let (_, rest) = page.body.split_once(r#"name="_token" value=""#).expect(&page.body);
    rest.split('"').next().unwrap()
}

/// Posts to a route that writes, and calls `meanwhile` before that route answers.
fn slow_post(site: &Site, browser: &Client, meanwhile: impl FnOnce()) -> Response {
    let gate = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = gate.local_addr().unwrap().port().to_string();
    thread::scope(|scope| {
        let post = scope.spawn(|| site.post(browser, "/slow", &[("port", &port)]).send());
        let waiting = gate.accept().unwrap();
        meanwhile();
        drop(waiting);
        post.join().unwrap()
    })
}

#[test]
fn a_login_and_a_logout_on_any_site_hold_on_all_and_parallel_writes_all_arrive() {
    let sites = Sites::start();
    for (number, site) in sites.all().into_iter().enumerate() {
        let browser = Client::new();
        site.post(&browser, "/login", &[("user", "ada")]).follow();
        for other in sites.all() {
            assert_eq!(other.state(&browser)["user"], "ada", "{}", other.origin);
        }
        in_parallel(24, |item| {
            let (site, item) = (sites.all()[item % 3], (item + 1).to_string());
            let added = site.post(&browser, "/cart", &[("item", &item)]).send();
            assert_eq!(added.status, 303, "{:?}", site.server.as_ref().map(Server::log));
        });
        let cart: Value = (1..=24).map(|item| (item.to_string(), 1)).collect();
        assert_eq!(sites.examples[number % 2].state(&browser)["session"]["cart"], cart);

        sites.all()[(number + 1) % 3].post(&browser, "/logout", &[]).follow();
        for other in sites.all() {
            assert_eq!(other.state(&browser)["user"], Value::Null, "{}", other.origin);
        }
    }
}

#[test]
fn posts_from_other_sites_and_from_old_tabs_lose_nothing() {
    let sites = Sites::start();
    for site in &sites.examples {
        // A browser holds its cookies back from another site's post.
        let browser = sites.member();
        let foreign = |path| {
            let post = browser.post(&site.url(path)).form(&[("item", "tea")]);
            post.header("Cookie", "").header("Sec-Fetch-Site", "cross-site").send()
        };
        let (paid, forged) = (foreign("/paid"), foreign("/cart"));
        assert_eq!((paid.status, paid.header("set-cookie")), (303, None));
        assert_eq!((forged.status, forged.header("set-cookie")), (419, None));
        assert_eq!(site.state(&browser), json!({ "user": "ada", "session": {} }));

        // Over plain HTTP, only the token shows that a form is the site's own.
        let browser = Client::new();
        let page = browser.visit(&site.url("/"));
        let add = |token, item| {
            let post = browser.post(&site.url("/cart")).form(&[("_token", token), ("item", item)]);
            post.header("Accept", "text/html")
        };
        relayed::assert_html(&add("wrong", "soap").send(), 419, "This page has expired");
        assert_eq!(add(token_in(&page), "tea").follow().status, 200);

        sites.rust.post(&browser, "/login", &[("user", "bo")]).follow();
        let question = add(token_in(&page), "thé").header("Origin", &site.origin).follow();
        relayed::assert_html(&question, 200, "Continue as");
        let yes = browser.post(form_action(&question)).form(&[("_token", token_in(&question))]);
        assert_eq!(yes.header("Accept", "text/html").follow().url, site.url("/"));
        let found = sites.rust.state(&browser);
        assert_eq!(found["session"]["cart"], json!({ "tea": 1, "thé": 1 }));

        let overtaken = slow_post(site, &browser, || {
            site.post(&browser, "/login", &[("user", "cy")]).send();
        });
        relayed::assert_html(&overtaken, 419, "This page has expired");
        assert_eq!((overtaken.header("x-own"), overtaken.header("set-cookie")), (None, None));
        assert_eq!(site.state(&browser)["user"], "cy");
    }
}

#[test]
fn the_session_behaves_as_each_frameworks_users_expect() {
    let sites = Sites::start();
    let values = json!({
        "empty": {}, "list": [], "numbered": { "0": "a", "1": {} }, "a.b": [{}, null, 0.1],
        "cart": { "0": 1 },
    });
    for (site, other) in [(0, 1), (1, 0)].map(|(a, b)| (&sites.examples[a], &sites.examples[b])) {
        let browser = sites.member();
        assert_eq!(
            site.post(&browser, "/put", &[("json", &values.to_string())]).send().status,
            200
        );
        assert_eq!(other.state(&browser)["session"], values);
        site.post(&browser, "/remove", &[("item", "0")]).send();
        assert_eq!(other.state(&browser)["session"]["cart"], json!({}));
        if site.url("/").contains("express") {
            site.post(&browser, "/put", &[("json", r#"{"half": "a\ud83d"}"#)]).send();
            assert_eq!(other.state(&browser)["session"]["half"], "a\u{fffd}");
        }
        let too_large = json!({ "a": "x".repeat(50_000) }).to_string();
        sites.gateway.run_on(
            &browser,
            "rust.localhost",
            json!([["put", "b", "x".repeat(1_020_000)]]),
        );
        let refused = site.post(&browser, "/put", &[("json", &too_large)]).send();
        assert!(refused.status == 413 && refused.body.contains("MAX_PAYLOAD"), "{refused:?}");

        let idioms = Client::new().visit(&site.url("/idioms")).json();
        assert!(
            idioms.as_object().unwrap().values().eq([true; 3].map(Value::from).iter()),
            "{idioms}"
        );

        let browser = Client::new();
        let stream = browser.get(&site.url("/stream")).send();
        assert_eq!(stream.body.len(), 1_000_000);
        assert_eq!(stream.header("cache-control"), Some("max-age=60, private"));
        assert!(
            super::cookies_set(&stream).starts_with(&["own", super::COOKIE]),
            "{:?}",
            stream.headers
        );
        let state = browser.get(&site.url("/user")).send();
        assert_eq!(state.json()["session"]["status"], "Streamed");
        assert_eq!(state.header("cache-control"), Some("no-cache, private"));
        let query = browser.get(&site.url("/query?a=b&_sessionary=1")).send();
        assert_eq!(query.json(), json!({ "a": "b" }));

        let browser = Client::new();
        assert_eq!(browser.visit(&site.url("/orders")).url, site.url("/login"));
        let back = site.post(&browser, "/login", &[("user", "ada")]).follow();
        assert_eq!((back.url, &*back.body), (site.url("/orders"), "You have no orders."));
    }
}

#[test]
fn a_gateway_that_is_down_gives_503_and_signs_nobody_out() {
    let mut sites = Sites::start();
    let browser = sites.member();
    for site in &sites.examples {
        let unsaved = slow_post(site, &browser, || sites.gateway.server.kill());
        for response in [unsaved, browser.visit(&site.url("/"))] {
            assert_eq!((response.status, response.header("set-cookie")), (503, None));
            assert!(response.body.starts_with("Sessions are unavailable"), "{response:?}");
        }
        assert_eq!(sites.rust.state(&browser)["user"], "ada");
        sites.gateway.server.restart();
        assert_eq!(site.state(&browser), json!({ "user": "ada", "session": {} }));
    }
}

#[test]
fn scripts_visits_and_customers_sites_work_through_both() {
    for example in [Express, Flask] {
        let port = free_port();
        let gateway = relayed::gateway_for(port);
        let _server = example.serve(&gateway, port);
        relayed::Sites { gateway: &gateway, port }.assert_all_is_relayed();
    }
}

#[test]
fn a_browser_takes_its_login_and_its_cart_from_site_to_site() {
    let (sites, browser) = (Sites::start(), Browser::chromium());
    let [express, flask] = sites.examples.each_ref().map(|site| site.url("/"));
    let add = "[action='/cart'] button";
    browser.visit(&express).fill("[name=item]", "tea").press(add);
    browser.visit(&flask).fill("[name=user]", "<Ada>").press("button");
    assert_eq!(browser.text("#status"), "Welcome back");
    browser.fill("[name=item]", "milk").press(add);
    assert_eq!(browser.text("#status"), "");
    assert_eq!(browser.visit(&express).text("#user"), "<Ada>");
    assert_eq!(browser.text("#cart"), r#"{"tea":1,"milk":1}"#);
    browser.press("button");
    assert_eq!(browser.visit(&flask).text("#user"), "a guest");
}
