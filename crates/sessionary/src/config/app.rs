//! The files of a Laravel app, and the settings that it keeps outside `.env`.

use std::{
    fs::File,
    io::{ErrorKind, Read},
    path::Path,
};

use serde::Deserialize;
use sessionary_wire::Version;

use super::ConfigError;

const LOCK: &str = "composer.lock";
const SESSION_CONFIG: &str = "config/session.php";

/// Far more than either of those files ever holds.
const MAX_BYTES: usize = 32 << 20;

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
    let lock: Lock = serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes))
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

/// What `config/session.php` sets `serialization` to, if anything. `env` stands for Laravel's
/// `env(name, default)`.
pub(super) fn serialization(
    dir: &Path,
    env: impl Fn(&str, Option<&str>) -> Option<String>,
) -> Result<Option<String>, ConfigError> {
    use Token::{Code, Text};

    let Some(bytes) = read(dir, SESSION_CONFIG, MAX_BYTES)? else {
        return Ok(None);
    };
    let source = String::from_utf8_lossy(&bytes);
    let tokens = tokens(&source);
    let is_key = |pair: &[Token]| matches!(pair, [Text("serialization"), Code(code)] if code.starts_with("=>"));
    let Some(key) = tokens.windows(2).rposition(is_key) else {
        return Ok(None);
    };
    let ends = |code: &str, closing: &str| {
        code.strip_prefix(closing).is_some_and(|rest| rest.starts_with([',', ']', ')']))
    };
    let value = match &tokens[key + 1..] {
        [Code(arrow), Text(text), Code(end), ..] if arrow == "=>" && ends(end, "") => {
            Some((*text).to_owned())
        }
        [Code(call), Text(name), Code(end), ..] if call == "=>env(" && ends(end, ")") => {
            env(name, None)
        }
        [Code(call), Text(name), Code(comma), Text(default), Code(end), ..]
            if call == "=>env(" && comma == "," && (ends(end, ")") || ends(end, ",)")) =>
        {
            env(name, Some(default))
        }
        _ => {
            let problem = "only PHP can work out `serialization` here; set SESSION_SERIALIZATION";
            return Err(ConfigError::new(SESSION_CONFIG, problem));
        }
    };
    Ok(value)
}

enum Token<'a> {
    /// What stands between a string's quotes.
    Text(&'a str),
    /// All between two strings, without white space and comments.
    Code(String),
}

fn tokens(mut source: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(c) = source.chars().next() {
        let rest = &source[c.len_utf8()..];
        let past = |end| rest.split_once(end).map_or("", |(_, after)| after);
        source = match c {
            '/' if rest.starts_with('*') => past("*/"),
            '/' | '#' if c == '#' || rest.starts_with('/') => {
                rest.trim_start_matches(|c| c != '\n' && c != '\r')
            }
            '\'' | '"' => {
                let mut escaped = false;
                let closes = |next| {
                    let closes = next == c && !escaped;
                    escaped = next == '\\' && !escaped;
                    closes
                };
                let (text, after) = rest.split_once(closes).unwrap_or((rest, ""));
                tokens.push(Token::Text(text));
                after
            }
            _ if c.is_whitespace() => rest,
            _ => {
                match tokens.last_mut() {
                    Some(Token::Code(code)) => code.push(c),
                    _ => tokens.push(Token::Code(c.into())),
                }
                rest
            }
        };
    }
    tokens
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::config::Env;

    type Found = Result<Option<String>, ConfigError>;

    fn from_file(name: &str, text: &str, find: fn(&Env) -> Found) -> Found {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir(dir.path().join("config")).unwrap();
        fs::write(dir.path().join(name), text).unwrap();
        find(&Env::new(dir.path()).with("FORMAT", "php"))
    }

    fn locked(name: &str, version: &str) -> Found {
        let lock = serde_json::json!({"packages": [
            {"name": "laravel/prompts", "version": "v0.3.1", "extra": []},
            {"name": name, "version": version, "extra": {"branch-alias": {"dev-master": "13.0.x-dev"}}},
        ]});
        from_file(LOCK, &format!("\u{feff}{lock}"), Env::laravel_version)
    }

    fn configured(lines: &str) -> Found {
        let source =
            format!("<?php\r\n/* It's 'here'. */\nreturn [\n'path' => '/*#\\'',\n{lines}\n];");
        from_file(SESSION_CONFIG, &source, Env::serialization)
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
        let conflicted = from_file(LOCK, "{\n<<<<<<< HEAD", Env::laravel_version);
        assert!(conflicted.clone().unwrap_err().to_string().contains("line 2"));
        for found in [
            conflicted,
            locked("laravel/framework", "dev-fix"),
            locked("laravel/framework", "v4.2.0"),
        ] {
            assert!(found.unwrap_err().to_string().ends_with("set LARAVEL_VERSION"));
        }
    }

    #[test]
    fn the_serialization_is_a_literal_or_an_env_call() {
        for (lines, expected) in [
            ("'serialization' => 'json',", Some("json")),
            ("\"serialization\"=>/* new */\"json\"", Some("json")),
            ("'serialization' => env('UNSET', 'json'),", Some("json")),
            ("'serialization' => env(\n'FORMAT',\n'json',\n),", Some("php")),
            ("'serialization' => env('UNSET'),", None),
            ("'serialization' => 'php', 'serialization' => 'json',", Some("json")),
            ("'serialization' => 'php', // 'serialization' => 'json',", Some("php")),
            ("# 'serialization' => 'json',\n/* 'serialization' => 'json', */", None),
            ("'cookie' => 'serialization',", None),
        ] {
            assert_eq!(configured(lines).unwrap().as_deref(), expected, "{lines}");
        }
    }

    #[test]
    fn a_computed_serialization_is_not_guessed() {
        for value in ["$new ? 'json' : 'php'", "'js' . 'on'", "env('UNSET') ?: 'json'"] {
            let error = configured(&format!("'serialization' => {value},")).unwrap_err();
            assert!(error.to_string().ends_with("set SESSION_SERIALIZATION"));
        }
    }
}
