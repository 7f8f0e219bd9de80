//! The files of a Laravel app, and the version that it runs.

use std::{
    fs::File,
    io::{ErrorKind, Read},
    path::Path,
};

use serde::Deserialize;
use sessionary_wire::Version;

use super::ConfigError;

const LOCK: &str = "composer.lock";

/// Far more than Composer's files ever hold.
pub(super) const MAX_BYTES: usize = 32 << 20;

/// A file's bytes, or `None` if there is no such file.
pub(super) fn read(dir: &Path, name: &str, limit: usize) -> Result<Option<Vec<u8>>, ConfigError> {
    let path = dir.join(name);
    let mut bytes = Vec::new();
    let read = |file: File| file.take(limit as u64 + 1).read_to_end(&mut bytes);
    match File::open(&path).and_then(read) {
        Ok(length) => fit(name, length, limit).map(|()| Some(bytes)),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        // Python's virtual environments are often a folder called `.env`.
        Err(_) if path.is_dir() => Ok(None),
        Err(error) => Err(ConfigError::new(name, format!("cannot read {path:?}: {error}"))),
    }
}

pub(super) fn fit(name: &str, length: usize, limit: usize) -> Result<(), ConfigError> {
    if length > limit {
        let problem = format!("the file is larger than the limit of {} MiB", limit >> 20);
        return Err(ConfigError::new(name, problem));
    }
    Ok(())
}

/// Without the byte order mark that some editors add.
pub(super) fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)
}

#[derive(Deserialize)]
struct Lock {
    #[serde(default)]
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: String,
    #[serde(default)]
    extra: serde_json::Value,
}

/// The version of the framework that is installed, if one is.
pub(super) fn laravel_version(dir: &Path) -> Result<Option<String>, ConfigError> {
    let Some(bytes) = read(dir, LOCK, MAX_BYTES)? else {
        return Ok(None);
    };
    let unusable = |why: String| ConfigError::new(LOCK, format!("{why}; set LARAVEL_VERSION"));
    let lock: Lock = serde_json::from_slice(without_mark(&bytes))
        .map_err(|error| unusable(format!("cannot be read at line {}", error.line())))?;
    let named = |name| lock.packages.iter().find(|package| package.name == name);
    let Some(package) = named("laravel/framework").or_else(|| named("illuminate/session")) else {
        return Ok(None);
    };
    // A branch such as `dev-master` says which release it leads to.
    let alias = package.extra["branch-alias"][&package.version].as_str();
    let text = alias.unwrap_or(&package.version);
    let release = text.split('-').next().unwrap_or(text).trim_end_matches(".x");
    match release.parse::<Version>() {
        Ok(version) => Ok(Some(version.to_string())),
        Err(why) => Err(unusable(format!("cannot use {text:?}: {why}"))),
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    type Found = Result<Option<String>, ConfigError>;

    fn from_lock(text: &str) -> Found {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join(LOCK), text).unwrap();
        laravel_version(dir.path())
    }

    fn locked(name: &str, version: &str) -> Found {
        let lock = serde_json::json!({"packages": [
            {"name": "laravel/prompts", "version": "v0.3.1", "extra": []},
            {"name": name, "version": version, "extra": {"branch-alias": {"dev-master": "13.0.x-dev"}}},
        ]});
        from_lock(&format!("\u{feff}{lock}"))
    }

    #[test]
    fn the_version_comes_from_the_locked_framework() {
        for (version, expected) in [
            ("v10.48.2", "10.48.2"),
            ("12.x-dev", "12"),
            ("v13.0.0-RC1", "13.0.0"),
            ("dev-master", "13.0"),
        ] {
            assert_eq!(locked("laravel/framework", version).unwrap().unwrap(), expected);
        }
        assert_eq!(locked("symfony/console", "v7.0.0"), Ok(None));
    }

    #[test]
    fn a_lock_that_gives_no_version_says_what_to_set() {
        let conflicted = from_lock("{\n<<<<<<< HEAD");
        assert!(conflicted.clone().unwrap_err().to_string().contains("line 2"));
        for found in [
            conflicted,
            locked("laravel/framework", "dev-fix"),
            locked("laravel/framework", "v4.2.0"),
        ] {
            assert!(found.unwrap_err().to_string().ends_with("set LARAVEL_VERSION"));
        }
    }
}
