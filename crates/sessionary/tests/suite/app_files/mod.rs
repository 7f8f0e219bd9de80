//! Reading a Laravel app's `config/*.php` and its cached configuration.

mod hostile;
mod judged;
mod language;
mod mongodb;
mod precedence;
mod unknown;

use std::{collections::BTreeMap, fs, path::Path};

use serde_json::{Value, json};
use sessionary::{
    Config,
    config::{ConfigError, Setting},
};
use sessionary_testkit::{Laravel, output, program, tool, tool_dir};
use tempfile::TempDir;

const JUDGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/settings/judge.php");

/// The two that are installed.
const VERSIONS: [&str; 2] = ["13.31.0", "8.83.26"];

/// The folder of a Laravel app.
struct App(TempDir);

impl App {
    fn new(version: &str) -> Self {
        let lock = json!({"packages": [{"name": "laravel/framework", "version": version}]});
        let app = Self(tempfile::tempdir().unwrap());
        app.file("composer.lock", lock.to_string()).file("artisan", "").env("")
    }

    /// On Laravel 13, with these entries in `config/session.php`, from line 3 on.
    fn with_session(entries: &str) -> Self {
        Self::new(VERSIONS[0]).config("session", &format!("return [\n{entries}\n];"))
    }

    fn dir(&self) -> &Path {
        self.0.path()
    }

    fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        let path = self.dir().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    fn env(self, lines: &str) -> Self {
        self.file(".env", format!("APP_KEY={}\n{lines}\n", Laravel::KEY))
    }

    /// The code starts on line 2.
    fn config(self, name: &str, code: &str) -> Self {
        self.file(&format!("config/{name}.php"), format!("<?php\n{code}\n"))
    }

    fn load(&self) -> Result<Config, ConfigError> {
        Config::load(self.dir())
    }

    #[track_caller]
    fn setting(&self, name: &str) -> Setting {
        self.load().unwrap().settings().into_iter().find(|it| it.name == name).expect(name)
    }

    #[track_caller]
    fn warnings(&self) -> String {
        self.load().unwrap().warnings().join("\n")
    }
}

/// What a real Laravel makes of each app. See the script for its modes.
fn judge(version: &str, mode: &str, apps: &[&App]) -> Vec<BTreeMap<String, String>> {
    let (mut php, autoloader) = if version == VERSIONS[0] {
        (tool("php", "php"), tool_dir("laravel").join("usr/share/php/Illuminate/autoload.php"))
    } else {
        (program("php", "php-laravel-framework"), "Illuminate/autoload.php".into())
    };
    php.arg(JUDGE).arg(autoloader).arg(mode).args(apps.iter().map(|app| app.dir()));
    let text = |value: Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let settings = |line: &str| {
        let found: BTreeMap<String, Value> = serde_json::from_str(line).expect(line);
        found.into_iter().map(|(name, value)| (name, text(value))).collect()
    };
    let verdicts: Vec<_> = output(&mut php).lines().map(settings).collect();
    assert_eq!(verdicts.len(), apps.len());
    verdicts
}
