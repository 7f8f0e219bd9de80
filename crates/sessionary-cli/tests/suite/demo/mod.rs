//! The demo, and a fixture of it for other tests.

mod browsers;
mod caches;
mod customers;
mod http;
mod logs;
mod lost_answers;
mod old_tabs;
mod open_tabs;
mod other_ways_in;
mod scripted;
mod single_page;

use serde_json::Value;
use sessionary_testkit::{
    Server, free_port,
    http::{Client, Response},
    is_listening, program,
};

use crate::support::App;

pub(crate) const SITES: [&str; 3] = ["account", "shop", "blog"];
pub(crate) const COOKIE: &str = "laravel-session";

/// A running `sessionary demo`.
pub(crate) struct Demo {
    pub(crate) app: App,
    pub(crate) server: Server,
}

impl Demo {
    pub(crate) fn start(app: &App) -> Self {
        let (app, own) = (app.clone(), app.clone());
        let launch = move |_: &_, port: u16| own.command(&["demo", "--port", &port.to_string()]);
        let server = Server::start(launch, is_listening);
        Self { app, server }
    }

    pub(crate) fn url(&self, site: &str, path: &str) -> String {
        format!("http://{site}.localhost:{}{path}", self.server.port())
    }

    /// The origins of its sites, as `SESSIONARY_SITES` lists them.
    pub(crate) fn sites(&self) -> String {
        SITES.map(|site| self.url(site, "")).join(",")
    }

    pub(crate) fn state(&self, client: &Client, site: &str) -> Value {
        client.visit(&self.url(site, "/state")).json()
    }

    /// Posts a form as a browser does, and follows the redirect.
    pub(crate) fn post(
        &self,
        client: &Client,
        site: &str,
        path: &str,
        form: &[(&str, &str)],
    ) -> Response {
        let request = client.post(&self.url(site, path)).form(form);
        let request = request.header("sec-fetch-site", "same-origin");
        let page = request.header("accept", "text/html").follow();
        assert_eq!(page.status, 200, "{page:#?}");
        page
    }

    /// A new client in which `user` is signed in and remembered, at the hub.
    pub(crate) fn sign_in(&self, user: &str) -> Client {
        let client = Client::new();
        self.post(&client, "account", "/login", &[("user", user), ("remember", "on")]);
        client
    }

    pub(crate) fn user(&self, client: &Client) -> Value {
        self.state(client, "account")["user"].take()
    }
}

/// The value of a client's session cookie at the hub.
pub(crate) fn cookie_of(client: &Client) -> String {
    client.cookie("account.localhost", COOKIE).unwrap()
}

/// The demo behind nginx, which serves it over https with a certificate that it signed itself.
pub(crate) struct Secure {
    pub(crate) sites: Vec<String>,
    pub(crate) demo: Demo,
    pub(crate) nginx: Server,
}

impl Secure {
    pub(crate) fn start(app: &App, hosts: &[&str]) -> Self {
        let port = free_port();
        let sites: Vec<_> = hosts.iter().map(|host| format!("https://{host}:{port}")).collect();
        let demo = Demo::start(&app.with("SESSIONARY_SITES", &sites.join(",")));
        let settings = include_str!("nginx.conf")
            .replace("$PORT", &port.to_string())
            .replace("$DEMO", &demo.server.port().to_string());
        let names: Vec<_> = hosts.iter().map(|host| format!("DNS:{host}")).collect();
        let launch = move |dir: &std::path::Path, _| {
            let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 \
                           -subj /CN=demo -keyout key.pem -out cert.pem \
                           -addext basicConstraints=CA:FALSE -addext";
            let mut openssl = program("openssl", "openssl");
            openssl.current_dir(dir).args(certify.split_whitespace());
            sessionary_testkit::output(openssl.arg(format!("subjectAltName={}", names.join(","))));
            std::fs::write(dir.join("nginx.conf"), &settings).unwrap();
            let mut nginx = program("nginx", "nginx");
            nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(dir);
            nginx
        };
        let nginx = Server::start(launch, move |_| is_listening(port));
        Self { sites, demo, nginx }
    }
}
