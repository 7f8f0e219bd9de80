//! The input is a byte that picks a file of a Laravel app, and then that file.

use std::fs;

use sessionary::Config;

const FILES: [&str; 6] = [
    "config/session.php",
    "config/database.php",
    "config/cache.php",
    "config/app.php",
    "config/auth.php",
    "bootstrap/cache/config.php",
];

pub(super) fn run(input: &[u8]) {
    let Some((pick, code)) = input.split_first() else { return };
    let app = tempfile::tempdir().unwrap();
    let path = app.path().join(FILES[usize::from(*pick) % FILES.len()]);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, code).unwrap();
    match Config::load(app.path()) {
        Ok(config) => _ = (config.check(), config.settings(), config.warnings()),
        // That is what a panic on the reader's thread becomes.
        Err(error) => assert_ne!(error.setting(), "config", "{error}"),
    }
}
