//! The stock Laravel apps: 8.83 in `tests/laravel`, and 13 in `tests/laravel-13`.

use std::{
    env, fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{Server, is_listening, output, program, tool_dir};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/laravel/.");
const SOURCE_13: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/laravel-13/.");

const WRITABLE: [&str; 4] = [
    "bootstrap/cache",
    "storage/framework/cache/data",
    "storage/framework/sessions",
    "storage/framework/views",
];

/// A copy of the app, served by PHP's own web server.
#[derive(Debug)]
pub struct Laravel(Server);

impl Laravel {
    /// The `APP_KEY`, unless another is given.
    pub const KEY: &str = "base64:MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

    /// [Installs](Self::install) the app and [serves](Self::serve) it.
    pub fn start(dir: &Path, variables: &[(String, String)]) -> Self {
        Self::install(dir, variables);
        Self::serve(dir)
    }

    /// Copies the app into `dir`, which is usually [`Running::dir`](crate::Running::dir), and writes
    /// `variables` to its `.env`. If they name a database, Laravel makes its tables there.
    pub fn install(dir: &Path, variables: &[(String, String)]) {
        output(program("cp", "coreutils").args(["-R", SOURCE]).arg(dir));
        for folder in WRITABLE {
            fs::create_dir_all(dir.join(folder)).expect("a folder for Laravel");
        }
        let var = |name| {
            let found = variables.iter().rfind(|(key, _)| key == name);
            found.map(|(_, value)| value.as_str())
        };
        let key = var("APP_KEY").unwrap_or(Self::KEY);
        let lines = variables.iter().filter(|(name, _)| name != "APP_KEY");
        let lines: String = lines.map(|(name, value)| format!("{name}='{value}'\n")).collect();
        fs::write(dir.join(".env"), format!("APP_KEY={key}\n{lines}")).expect("a .env file");

        if let (Some("sqlite"), Some(file)) = (var("DB_CONNECTION"), var("DB_DATABASE")) {
            fs::write(dir.join(file), "").expect("an empty database");
        }
        if var("DB_CONNECTION").is_some() {
            output(php(dir).arg("database/migrate.php"));
        }
    }

    /// Copies the Laravel 13 app into `dir`, with no `.env`. It runs on `tool("php", "php")`.
    pub fn install_13(dir: &Path) {
        output(program("cp", "coreutils").args(["-R", SOURCE_13]).arg(dir));
        for folder in WRITABLE {
            fs::create_dir_all(dir.join(folder)).expect("a folder for Laravel");
        }
        let framework = tool_dir("laravel").join("usr/share/php");
        symlink(framework, dir.join("framework")).expect("a link to the framework");
    }

    /// Serves an installed app, four requests at a time.
    pub fn serve(dir: &Path) -> Self {
        let dir = PathBuf::from(dir);
        let launch = move |_: &Path, port| {
            let mut command = php(&dir);
            command.env("PHP_CLI_SERVER_WORKERS", "4").args([
                "-S",
                &format!("127.0.0.1:{port}"),
                "public/index.php",
            ]);
            command
        };
        Self(Server::start(launch, is_listening))
    }

    /// Its port on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.0.port()
    }

    /// Its requests and errors so far.
    pub fn log(&self) -> String {
        self.0.log()
    }
}

/// With no variables of the test's own, which would win over `.env`.
fn php(dir: &Path) -> Command {
    let mut command = program("php", "php-laravel-framework");
    let path = env::var_os("PATH").unwrap_or_default();
    command.current_dir(dir).env_clear().env("PATH", path);
    command
}
