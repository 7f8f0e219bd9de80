//! A gateway as an operator has it: a folder with a `.env`, a process to signal, and its log.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus},
};

use serde_json::{Value, json};
use sessionary_testkit::{
    Laravel, free_port,
    http::{Client, Request, Response},
    output, program,
};
use tempfile::TempDir;

use super::{spell, wait_for};
use crate::support::{Ran, run_with, sessionary};

/// Long enough to get no warning.
pub(super) const TOKEN: &str = "the-long-token-of-the-operators-tests";

pub(super) struct Folder(TempDir);

impl Folder {
    /// With a key, a token and the memory store.
    pub(super) fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.set("");
        folder
    }

    /// Writes `.env` anew. Its later lines win, and `lines` come last.
    pub(super) fn set(&self, lines: &str) {
        let own = format!("APP_KEY={}\nSESSIONARY_API_TOKEN={TOKEN}", Laravel::KEY);
        let store = "SESSION_DRIVER=memory\nSESSIONARY_STORE_TIMEOUT=60";
        self.write(".env", format!("{own}\n{store}\n{lines}\n"));
    }

    pub(super) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.file(name), contents).unwrap();
    }

    pub(super) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    pub(super) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = sessionary(self.path());
        command.current_dir(self.path()).args(arguments);
        command
    }

    pub(super) fn check(&self) -> Ran {
        run_with(&mut self.command(&["serve", "--check"]), "")
    }

    /// Starts `serve`, and waits until it listens.
    pub(super) fn serve(&self, arguments: &[&str]) -> Process {
        let process = Process::spawn(self.command(&["serve"]).args(arguments));
        process.wait_for_log("listening", 1);
        process
    }

    /// The same, on a free port.
    pub(super) fn start(&self) -> Served {
        Served::by(self.command(&["serve"]))
    }
}

/// A gateway on a port.
pub(super) struct Served {
    pub(super) process: Process,
    pub(super) port: u16,
}

impl Served {
    pub(super) fn by(mut serve: Command) -> Self {
        let port = free_port();
        let process = Process::spawn(serve.args(["--listen", &format!("127.0.0.1:{port}")]));
        process.wait_for_log("listening", 1);
        Self { process, port }
    }

    pub(super) fn request(&self, method: &str, path: &str, token: &str) -> Request {
        let request =
            Client::new().request(method, &format!("http://127.0.0.1:{}{path}", self.port));
        request.header("Authorization", &format!("Bearer {token}"))
    }

    pub(super) fn accepts(&self, token: &str) -> bool {
        let status = self.request("POST", "/v1/session", token).json(&json!({})).send().status;
        assert!(status == 200 || status == 401, "{status}");
        status == 200
    }

    pub(super) fn call(&self, body: &Value) -> Response {
        self.request("POST", "/v1/session", TOKEN).json(body).send()
    }

    /// Runs operations on the session of `browser`, which is at 192.0.2.1.
    pub(super) fn run(&self, browser: &Client, ops: Value) -> Value {
        let cookie = browser.cookie_header("localhost");
        let response =
            self.call(&json!({ "cookie": cookie, "address": "192.0.2.1", "ops": spell(&ops) }));
        assert_eq!(response.status, 200, "{}", response.body);
        for cookie in response.json()["set_cookie"].as_array().unwrap() {
            browser.accept_cookie("localhost", cookie.as_str().unwrap());
        }
        response.json()
    }

    #[track_caller]
    pub(super) fn counter(&self, name: &str) -> u64 {
        let metrics = self.request("GET", "/metrics", "").send().body;
        let value = metrics.lines().find_map(|line| line.strip_prefix(name));
        value.expect(&metrics).trim().parse().unwrap()
    }

    /// Sends SIGHUP, waits for the outcome, and returns what was logged meanwhile.
    pub(super) fn reload(&self) -> String {
        let before = self.process.log().len();
        self.process.signal("HUP");
        let news = || self.process.log().split_off(before);
        wait_for("the reload", || {
            let news = news();
            news.ends_with('\n') && (news.contains("reloaded") || news.contains("cannot reload"))
        });
        news()
    }
}

#[track_caller]
pub(super) fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// It is killed on drop.
pub(super) struct Process {
    child: Child,
    log: tempfile::NamedTempFile,
}

impl Process {
    pub(super) fn spawn(command: &mut Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let open = || File::options().append(true).open(log.path()).unwrap();
        Self { child: command.stdout(open()).stderr(open()).spawn().unwrap(), log }
    }

    /// With a log that goes into a pipe which nobody reads.
    pub(super) fn unheard(command: &mut Command) -> Self {
        let (_, writer) = std::io::pipe().unwrap();
        let log = tempfile::NamedTempFile::new().unwrap();
        Self { child: command.stderr(writer).spawn().unwrap(), log }
    }

    pub(super) fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into_owned()
    }

    pub(super) fn wait_for_log(&self, text: &str, times: usize) {
        wait_for(text, || {
            let log = self.log();
            assert!(!log.lines().any(|line| line.starts_with("error:")), "{log}");
            log.matches(text).count() >= times
        });
    }

    pub(super) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(super) fn signal(&self, name: &str) {
        output(program("kill", "procps").args(["-s", name, &self.id().to_string()]));
    }

    pub(super) fn stop(&mut self, signal: &str) -> ExitStatus {
        self.signal(signal);
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
