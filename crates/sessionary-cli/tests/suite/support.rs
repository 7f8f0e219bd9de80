//! Running the binary.

use std::{
    io::Write,
    path::Path,
    process::{Command, Stdio},
    sync::Arc,
};

use serde_json::Value;
use sessionary_testkit::{Backend, Laravel, Running};

/// The binary, for the app in `dir`, with none of this process's variables.
pub(crate) fn sessionary(dir: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sessionary"));
    command.env_clear().arg("--app").arg(dir);
    command
}

/// What a command printed, and how it ended.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Runs `command` to its end, with `input` on its standard input.
pub(crate) fn run_with(command: &mut Command, input: &str) -> Ran {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut process = piped.stderr(Stdio::piped()).spawn().unwrap();
    // It may exit without reading.
    let _ = process.stdin.take().unwrap().write_all(input.as_bytes());
    let output = process.wait_with_output().unwrap();
    Ran {
        code: output.status.code(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

impl Ran {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn fails(self) -> Self {
        assert_eq!(self.code, Some(1), "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output has `text`.
    #[track_caller]
    pub(crate) fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard error has `text`.
    #[track_caller]
    pub(crate) fn remarks(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.succeeds().stdout).unwrap()
    }
}

/// A folder, and the variables that the binary gets when it runs there.
#[derive(Clone)]
pub(crate) struct App {
    store: Arc<Running>,
    variables: Vec<(String, String)>,
}

impl App {
    /// An empty folder, with no setting that matters to a test.
    pub(crate) fn bare() -> Self {
        let (store, variables) = (Arc::new(Backend::Memory.start()), Vec::new());
        Self { store, variables }.with("SESSIONARY_STORE_TIMEOUT", "60")
    }

    /// An app with a key and an empty store, which has no tables yet.
    pub(crate) fn on(store: Running) -> Self {
        let (variables, store) = (store.env(), Arc::new(store));
        let app = Self { store, variables }.with("APP_KEY", Laravel::KEY);
        app.with("SESSIONARY_STORE_TIMEOUT", "60")
    }

    /// The same folder, with one more variable.
    pub(crate) fn with(&self, name: &str, value: &str) -> Self {
        let mut app = self.clone();
        app.variables.push((name.to_owned(), value.to_owned()));
        app
    }

    pub(crate) fn dir(&self) -> &Path {
        self.store.dir()
    }

    pub(crate) fn variables(&self) -> &[(String, String)] {
        &self.variables
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = sessionary(self.dir());
        command.envs(self.variables.clone()).args(arguments);
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Ran {
        run_with(&mut self.command(arguments), "")
    }
}
