//! Where an app keeps its configuration and its helper functions.

use std::path::{Path, PathBuf};

use crate::config::{
    Env, app,
    php::{Doubt, Place},
};

/// The files that bear on sessions, in the order in which Laravel loads them.
pub(super) const FILES: [&str; 5] = ["app", "auth", "cache", "database", "session"];

/// Our setting for the folder of those files.
pub(super) const FOLDER: &str = "SESSIONARY_CONFIG_PATH";

const BOOTSTRAP: &str = "bootstrap/app.php";

/// Whether the folder holds a Laravel app, rather than only variables.
pub(super) fn is_app(env: &Env) -> bool {
    // A file that we may not look at has to be reported, not passed over.
    let is_there = |path: &Path| {
        env.dir().join(path).try_exists().unwrap_or_else(|error| {
            error.kind() == std::io::ErrorKind::PermissionDenied && env.is_beside_laravel()
        })
    };
    let has_skeleton = || ["artisan", BOOTSTRAP, "config"].iter().any(|it| is_there(it.as_ref()));
    env.is_loaded()
        && (env.filled(FOLDER).is_some()
            || is_there(&cache(env))
            || FILES.iter().any(|name| is_there(&file(env, name)))
            || env.is_beside_laravel() && has_skeleton())
}

/// What `php artisan config:cache` writes.
pub(super) fn cache(env: &Env) -> PathBuf {
    env.filled("APP_CONFIG_CACHE").unwrap_or("bootstrap/cache/config.php").into()
}

pub(super) fn file(env: &Env, name: &str) -> PathBuf {
    Path::new(env.filled(FOLDER).unwrap_or("config")).join(format!("{name}.php"))
}

/// The files that may declare functions before the configuration is loaded.
pub(super) fn helpers(env: &Env) -> Vec<PathBuf> {
    let bytes = app::read(env.dir(), "composer.json", app::MAX_BYTES).ok().flatten();
    let manifest: serde_json::Value =
        serde_json::from_slice(app::without_mark(&bytes.unwrap_or_default())).unwrap_or_default();
    let files = manifest["autoload"]["files"].as_array().into_iter().flatten();
    files.filter_map(|file| file.as_str()).chain([BOOTSTRAP]).map(PathBuf::from).collect()
}

/// The code with which the app sets Laravel up.
pub(super) struct Bootstrap(String);

impl Bootstrap {
    pub(super) fn read(env: &Env) -> Self {
        let bytes = app::read(env.dir(), BOOTSTRAP, app::MAX_BYTES).ok().flatten();
        Self(String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned())
    }

    /// A doubt at the line that calls `method`, if one does.
    pub(super) fn calls(&self, method: &str, consequence: &str) -> Option<Doubt> {
        let is_call = |line: &str| {
            !line.trim_start().starts_with(['/', '*', '#'])
                && line.contains(&format!("->{method}("))
        };
        let (_, line) = self.0.lines().zip(1..).find(|(line, _)| is_call(line))?;
        let place = Place { line: Some(line), ..Place::file(BOOTSTRAP) };
        Some(Doubt::new(place, &format!("{method}() {consequence}")))
    }

    /// Whether the app has an `Application` class of its own, which can put any folder elsewhere.
    pub(super) fn has_own_application(&self) -> bool {
        self.0.contains("Application") && !self.0.contains("Illuminate\\Foundation\\Application")
    }
}
