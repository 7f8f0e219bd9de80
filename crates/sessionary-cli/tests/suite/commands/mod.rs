//! The operator's commands.

mod app_files;
mod copy;
mod devices;
mod doctor;
mod doctor_sites;
mod doctor_store;
mod help;
mod inspect;
mod key;
mod owners;
mod sites;
mod upkeep;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use sessionary_testkit::{Laravel, http::Client};

use crate::support::App;

/// The stock Laravel app, installed in an app's folder with its variables.
struct Php(Laravel);

impl Php {
    fn start(app: &App) -> Self {
        Self(Laravel::start(app.dir(), app.variables()))
    }

    fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.0.port())
    }

    fn state(&self, client: &Client) -> serde_json::Value {
        client.get(&self.url("/state")).send().json()
    }

    fn post(&self, client: &Client, path: &str, form: &[(&str, &str)]) {
        let request = client.post(&self.url(path)).form(form);
        let answer = request.header("x-csrf-token", self.state(client)["token"].as_str().unwrap());
        assert_eq!(answer.send().status, 200, "{}", self.0.log());
    }

    fn sign_in(&self, user: &str) -> Client {
        let client = Client::new();
        self.post(&client, "/login", &[("user", user)]);
        client
    }
}

/// The `Cookie` header that a client sends to Laravel.
fn header_of(client: &Client) -> String {
    client.cookie_header("127.0.0.1")
}

/// Every path below `dir`, with a file's bytes and the time it was written.
fn snapshot(dir: &Path) -> BTreeMap<PathBuf, Option<(Vec<u8>, std::time::SystemTime)>> {
    let mut all = BTreeMap::new();
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            all.extend(snapshot(&path));
        }
        let modified = path.metadata().unwrap().modified().unwrap();
        all.insert(path.clone(), fs::read(&path).ok().map(|bytes| (bytes, modified)));
    }
    all
}
