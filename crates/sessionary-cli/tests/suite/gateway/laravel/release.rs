//! The two versions of Laravel that run live.

use std::{fs, path::Path, process::Command};

use serde_json::json;
use sessionary_testkit::{Laravel, output, program, tool};

use crate::gateway::{Gateway, TOKEN, owned, shipped};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Release {
    Laravel8,
    Laravel13,
}

impl Release {
    pub(super) fn php(self) -> Command {
        match self {
            Self::Laravel8 => program("php", "php-cli"),
            Self::Laravel13 => tool("php", "php"),
        }
    }

    pub(super) fn version(self) -> (&'static str, &'static str) {
        ("LARAVEL_VERSION", if self == Self::Laravel8 { "8.83" } else { "13" })
    }

    /// A gateway with this version's formats and names, but for the cookie's.
    pub(super) fn gateway(self, settings: &[(&str, &str)]) -> Gateway {
        Gateway::start(&[&[self.version(), ("SESSION_COOKIE", super::COOKIE)], settings].concat())
    }

    /// Installs the stock app in `dir`, and then the package, with Composer as the guide does.
    pub(super) fn install(self, dir: &Path, gateway: &str, settings: &[(&str, &str)]) {
        let own = [
            ("SESSION_DRIVER", "sessionary"),
            ("SESSIONARY_URL", gateway),
            ("SESSIONARY_API_TOKEN", TOKEN),
            ("SESSIONARY_TIMEOUT", "60"),
        ];
        let variables = [owned(&own), owned(settings)].concat();
        match self {
            Self::Laravel8 => {
                Laravel::install(dir, &variables);
                fs::remove_file(dir.join("composer.lock")).unwrap();
                let manifest = json!({ "repositories": { "packagist.org": false } });
                fs::write(dir.join("composer.json"), manifest.to_string()).unwrap();
            }
            Self::Laravel13 => install_13(dir, &variables),
        }
        let composer = |args: &[&str]| {
            let mut command = program("composer", "composer");
            command.env("COMPOSER_HOME", dir.join(".composer"));
            output(command.current_dir(dir).arg("--no-interaction").args(args));
        };
        let package = shipped("php");
        composer(&["config", "repositories.sessionary", "path", package.to_str().unwrap()]);
        composer(&["require", "sessionary/sessionary"]);
    }
}

/// With the older app's routes, users and session settings.
fn install_13(dir: &Path, variables: &[(String, String)]) {
    Laravel::install_13(dir);
    let borrowed = ["app", "config/auth.php", "config/session.php", "resources", "routes"];
    let mut copy = program("cp", "coreutils");
    output(
        copy.current_dir(shipped("tests/laravel"))
            .args(["-R", "--parents"])
            .args(borrowed)
            .arg(dir),
    );
    // This PHP has no Redis extension.
    let providers =
        "<?php require_once 'Predis/autoload.php'; return [App\\AppServiceProvider::class];";
    fs::write(dir.join("bootstrap/providers.php"), providers).unwrap();

    let own = [
        ("APP_KEY", Laravel::KEY),
        ("CACHE_STORE", "file"),
        ("LOG_CHANNEL", "errorlog"),
        ("REDIS_CLIENT", "predis"),
    ];
    let line = |(name, value): &(String, String)| format!("{name}='{value}'\n");
    fs::write(dir.join(".env"), owned(&own).iter().chain(variables).map(line).collect::<String>())
        .unwrap();
}
