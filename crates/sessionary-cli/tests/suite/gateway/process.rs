//! A gateway as an operator has it: a folder with a `.env`, a process to signal, and its log.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus},
};

use sessionary_testkit::{Laravel, output, program};
use tempfile::TempDir;

use super::wait_for;
use crate::support::sessionary;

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

    /// Starts `serve`, and waits until it listens.
    pub(super) fn serve(&self, arguments: &[&str]) -> Process {
        let process = Process::spawn(self.command(&["serve"]).args(arguments));
        process.wait_for_log("listening", 1);
        process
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

    pub(super) fn signal(&self, name: &str) {
        output(program("kill", "procps").args(["-s", name, &self.child.id().to_string()]));
    }

    pub(super) fn stop(mut self, signal: &str) -> ExitStatus {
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
