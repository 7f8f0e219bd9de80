//! Settings of the `file` driver.

use std::path::PathBuf;

use super::Env;

/// Settings of the `file` driver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileConfig {
    /// `SESSION_FILES`: the folder of the sessions, by default `storage/framework/sessions`.
    pub sessions: PathBuf,
    /// `SESSIONARY_LOCK_FILES`: the folder of Laravel's file cache, where locks are kept. By
    /// default `storage/framework/cache/data`.
    pub locks: PathBuf,
}

impl FileConfig {
    pub(super) fn read(env: &Env) -> Self {
        let storage = env.filled("LARAVEL_STORAGE_PATH").unwrap_or("storage");
        let folder = |setting, default| match env.filled(setting) {
            Some(path) => env.dir().join(path),
            None => env.dir().join(storage).join(default),
        };
        Self {
            sessions: folder("SESSION_FILES", "framework/sessions"),
            locks: folder("SESSIONARY_LOCK_FILES", "framework/cache/data"),
        }
    }
}
