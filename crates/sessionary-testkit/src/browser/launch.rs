//! Starting Debian's browsers.

use std::{fs, os::unix::fs::MetadataExt, path::Path, process::Command};

use serde_json::{Value, json};

use super::{Browser, driver::Driver};
use crate::{Server, is_listening, program};

/// Whether a page's images and frames from other sites get their cookies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThirdPartyCookies {
    /// They do, if those are `SameSite=None; Secure`.
    Allowed,
    /// They do not.
    Blocked,
}

impl Browser {
    /// Chromium, with third-party cookies blocked.
    pub fn chromium() -> Self {
        Self::chromium_with(ThirdPartyCookies::Blocked, &[])
    }

    /// Chromium, with more `flags`. A flag that is given again wins.
    pub fn chromium_with(cookies: ThirdPartyCookies, flags: &[&str]) -> Self {
        let mode = u8::from(cookies == ThirdPartyCookies::Blocked);
        Self::start_chromium(&json!({"profile.cookie_controls_mode": mode}), flags)
    }

    /// Chromium, set to refuse every site's cookies and storage.
    pub fn chromium_without_cookies() -> Self {
        Self::start_chromium(&json!({"profile.default_content_setting_values.cookies": 2}), &[])
    }

    fn start_chromium(preferences: &Value, flags: &[&str]) -> Self {
        let launch = |dir: &Path, port| {
            let mut command = at_home(program("chromedriver", "chromium-driver"), dir);
            command.arg(format!("--port={port}"));
            command
        };
        let server = Server::start(launch, is_listening);
        let profile = format!("--user-data-dir={}/profile", server.dir().display());
        let mut args = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--no-first-run",
            "--no-proxy-server",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
            "--window-size=1200,900",
            &profile,
        ];
        // Chromium's sandbox refuses to run as root.
        if server.dir().metadata().is_ok_and(|dir| dir.uid() == 0) {
            args.push("--no-sandbox");
        }
        args.extend(flags);
        let options = json!({"goog:chromeOptions": {
            "binary": program("chromium", "chromium").get_program().to_str(),
            "args": args,
            "prefs": preferences,
        }});
        Self { driver: Driver::webdriver(server, options) }
    }

    /// Firefox, with its default of cookies partitioned by top-level site.
    pub fn firefox() -> Self {
        let launch = |dir: &Path, port| {
            let preferences =
                format!("{}user_pref(\"marionette.port\", {port});\n", include_str!("firefox.js"));
            fs::write(dir.join("user.js"), preferences).expect("a profile");
            let mut command = at_home(program("firefox-esr", "firefox-esr"), dir);
            command.args(["--headless", "--marionette", "--no-remote", "--profile"]).arg(dir);
            // Release builds take another settings server only with this.
            command.env("MOZ_REMOTE_SETTINGS_DEVTOOLS", "1");
            command
        };
        Self { driver: Driver::marionette(Server::start(launch, is_listening)) }
    }

    /// WebKitGTK's MiniBrowser, on a virtual display.
    pub fn webkit() -> Self {
        let launch = |dir: &Path, port| {
            let mut command = at_home(program("xvfb-run", "xvfb"), dir);
            let driver = program("WebKitWebDriver", "webkit2gtk-driver");
            command.arg("-a").arg(driver.get_program()).arg(format!("--port={port}"));
            command
        };
        // The driver's default is its own MiniBrowser, with `--automation`.
        Self { driver: Driver::webdriver(Server::start(launch, is_listening), json!({})) }
    }
}

/// Keeps a browser's files in `dir`, and this process's proxy settings away from it.
fn at_home(mut command: Command, dir: &Path) -> Command {
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap_or_default());
    command.env("HOME", dir).env("TMPDIR", dir);
    command
}
