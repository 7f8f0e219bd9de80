//! The stock Laravel app, with the package installed.

use std::{fs, thread};

use serde_json::{Value, json};
use sessionary_testkit::{
    Server, free_port,
    http::{Client, Response},
    is_listening,
};
use tempfile::TempDir;

use super::release::Release;
use crate::gateway::{fixture, wait_for};

pub(super) const HOST: &str = "127.0.0.1";

pub(super) struct App {
    origin: String,
    server: Server,
    dir: TempDir,
}

impl App {
    pub(super) fn start(laravel: Release, gateway: &str, settings: &[(&str, &str)]) -> Self {
        Self::start_at(laravel, HOST, free_port(), gateway, settings)
    }

    pub(super) fn start_at(
        laravel: Release,
        host: &str,
        port: u16,
        gateway: &str,
        settings: &[(&str, &str)],
    ) -> Self {
        let dir = tempfile::tempdir().unwrap();
        laravel.install(dir.path(), gateway, settings);
        let (root, routes) = (dir.path().to_owned(), dir.path().join("routes/web.php"));
        let more = format!("require {:?};\n", fixture("routes.php"));
        fs::write(&routes, fs::read_to_string(&routes).unwrap() + &more).unwrap();
        let launch = move |_: &_, _| {
            let mut php = laravel.php();
            php.current_dir(&root).env_clear().env("PHP_CLI_SERVER_WORKERS", "6");
            php.args([
                "-d",
                "opcache.enable_cli=1",
                "-S",
                &format!("{HOST}:{port}"),
                "public/index.php",
            ]);
            php
        };
        Self {
            origin: format!("http://{host}:{port}"),
            server: Server::start(launch, move |_| is_listening(port)),
            dir,
        }
    }

    pub(super) fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    pub(super) fn get(&self, browser: &Client, path: &str) -> Response {
        browser.get(&self.url(path)).send()
    }

    pub(super) fn user(&self, browser: &Client) -> Value {
        self.get(browser, "/user").json()["user"].take()
    }

    /// Posts as a page's form does, which must succeed.
    pub(super) fn post(&self, browser: &Client, path: &str, body: Value) -> Response {
        let token = self.get(browser, "/state").json()["token"].take();
        let request = browser.post(&self.url(path)).json(&body);
        let response = request.header("X-CSRF-TOKEN", token.as_str().unwrap()).send();
        assert_eq!(response.status, 200, "{path}: {}", self.server.log());
        response
    }

    pub(super) fn remembered(&self, user: u32) -> Client {
        let browser = Client::new();
        self.post(&browser, "/login", json!({ "user": user, "remember": true }));
        browser
    }

    /// Runs `meanwhile` after a request for `path` has loaded its session, and before it writes.
    pub(super) fn during(
        &self,
        browser: &Client,
        path: &str,
        meanwhile: impl FnOnce(),
    ) -> Response {
        let gate = |end: &str| self.dir.path().join(format!("gate.{end}"));
        let response = thread::scope(|scope| {
            let slow = scope.spawn(|| self.get(browser, &format!("{path}?gate=gate")));
            wait_for("the slow request", || gate("reached").exists());
            meanwhile();
            fs::write(gate("open"), "").unwrap();
            slow.join().unwrap()
        });
        ["reached", "open"].iter().for_each(|end| fs::remove_file(gate(end)).unwrap());
        response
    }
}
