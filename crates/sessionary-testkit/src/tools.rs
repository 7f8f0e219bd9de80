//! Programs that Debian 12 lacks, which `scripts/install-tools` keeps in the user's cache.

use std::{env, path::PathBuf, process::Command};

/// The folder of one such package. Panics if it is not installed.
pub fn tool_dir(package: &str) -> PathBuf {
    let home = || Some(env::home_dir()?.join(".cache"));
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(home);
    let dir = cache.expect("HOME is set").join("sessionary-tools").join(package);
    assert!(dir.join(".installed").exists(), "{package} is missing: run scripts/install-tools");
    dir
}

/// A command for one of its programs.
pub fn tool(package: &str, name: &str) -> Command {
    Command::new(tool_dir(package).join("bin").join(name))
}
