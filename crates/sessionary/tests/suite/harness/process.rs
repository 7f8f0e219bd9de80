//! Servers in processes of their own: the test binary, run again.

use std::{env, net::Ipv4Addr, path::Path, process::Command, time::Duration};

use axum::Router;
use sessionary::{Config, Sessions, store};
use sessionary_testkit::{Laravel, Running, Server, is_listening};
use tokio::net::TcpListener;

use super::{
    Fate, Spy,
    routes::{history, laravel},
};

/// The host of every server. Cookies ignore ports, so the servers share them.
pub(crate) const HOST: &str = "127.0.0.1";

const PORT: &str = "TEST_SERVER_PORT";

/// Set this to take the compare-and-swap out of the server's store.
pub(crate) const WITHOUT_COMPARISON: &str = "TEST_SERVER_WITHOUT_COMPARISON";

/// Starts a server on the store of `running`, with `changes` to its settings.
pub(crate) fn start(running: &Running, changes: &[(&'static str, &'static str)]) -> Server {
    let (variables, changes) = (running.env(), changes.to_vec());
    let dir = running.dir().to_owned();
    let launch = move |_: &Path, port: u16| {
        let (_, module) = module_path!().split_once("::").unwrap();
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args(["--ignored", "--no-capture", "--exact"])
            .arg(format!("{module}::serve"))
            .current_dir(&dir)
            .env_clear()
            .envs(variables.iter().cloned().chain([(PORT.into(), port.to_string())]))
            .envs(changes.iter().copied())
            .env("APP_KEY", Laravel::KEY);
        command
    };
    Server::start(launch, is_listening)
}

pub(crate) fn url(port: u16, path: &str) -> String {
    format!("http://{HOST}:{port}{path}")
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "not a test: it is what the servers of other tests run"]
async fn serve() {
    let Ok(port) = env::var(PORT) else { return };
    let config = Config::load(".").unwrap();
    // A short store timeout also applies to connecting, which a loaded machine can outlast.
    let store = loop {
        match store::open(&config).await {
            Ok(store) => break store,
            Err(error) => eprintln!("{error}"),
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    };
    let builder = match env::var(WITHOUT_COMPARISON) {
        Ok(_) => Sessions::builder(config).store(Spy::deciding(&store, async |_| Fate::Unchecked)),
        Err(_) => Sessions::builder(config).store(store),
    };
    let sessions = builder.build().await.unwrap();
    let router = Router::new()
        .merge(laravel::router(&sessions, ".".into()))
        .merge(history::router().layer(sessions.layer()));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port.parse().unwrap()));
    axum::serve(listener.await.unwrap(), router).await.unwrap();
}
