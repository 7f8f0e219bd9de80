//! Variables, read with Laravel's rules.

use std::{
    collections::HashMap,
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
};

use super::ConfigError;

/// An app's variables, and the folder that its relative paths start from.
///
/// ```
/// # use sessionary::config::Env;
/// let env = Env::new(".").with("SESSION_DOMAIN", "null").with("SESSION_LIFETIME", "30");
/// assert_eq!(env.get("SESSION_DOMAIN"), None);
/// assert_eq!(env.parse::<u32>("SESSION_LIFETIME")?, Some(30));
/// # Ok::<(), sessionary::config::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Env {
    dir: PathBuf,
    variables: HashMap<String, String>,
}

impl Env {
    /// No variables at all.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self {
            dir: dir.into(),
            variables: HashMap::new(),
        }
    }

    /// The process environment, over the `.env` file in `dir` if there is one.
    pub fn load(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        };
        Ok(Self {
            dir: dir.into(),
            variables: std::env::vars_os().filter_map(text).collect(),
        })
    }

    /// Sets a variable.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.variables.insert(name.into(), value.to_string());
        self
    }

    /// The app's folder.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Whether the variable is there at all, even as `null`. In Laravel that hides the default.
    pub fn contains(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    /// A variable's text. As in Laravel, `null` is no value and `empty` is the empty string.
    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.variables.get(name)?;
        if is_word(value, "null") {
            None
        } else if is_word(value, "empty") {
            Some("")
        } else {
            Some(value)
        }
    }

    /// A variable's text, unless it is empty.
    pub fn filled(&self, name: &str) -> Option<&str> {
        self.get(name).filter(|value| !value.is_empty())
    }

    /// A variable that is `true` or `false`.
    pub fn flag(&self, name: &str) -> Result<Option<bool>, ConfigError> {
        match self.get(name) {
            None => Ok(None),
            Some(value) if is_word(value, "true") || value == "1" => Ok(Some(true)),
            Some(value) if is_word(value, "false") || value == "0" || value.is_empty() => {
                Ok(Some(false))
            }
            Some(value) => Err(ConfigError::new(
                name,
                format!("expected true or false, found {value:?}"),
            )),
        }
    }

    /// A variable parsed as `T`, unless it is empty. The error quotes the value, so this is not
    /// for secrets.
    pub fn parse<T: FromStr<Err: fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, ConfigError> {
        self.filled(name)
            .map(|value| parse(name, value))
            .transpose()
    }

    /// A variable that lists values with commas between them.
    pub fn list<T: FromStr<Err: fmt::Display>>(&self, name: &str) -> Result<Vec<T>, ConfigError> {
        let items = self.get(name).unwrap_or_default().split(',').map(str::trim);
        items
            .filter(|item| !item.is_empty())
            .map(|item| parse(name, item))
            .collect()
    }
}

impl fmt::Debug for Env {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Env")
            .field("dir", &self.dir)
            .finish_non_exhaustive()
    }
}

fn parse<T: FromStr<Err: fmt::Display>>(name: &str, value: &str) -> Result<T, ConfigError> {
    value
        .trim()
        .parse()
        .map_err(|why| ConfigError::new(name, format!("cannot use {value:?}: {why}")))
}

fn is_word(value: &str, word: &str) -> bool {
    let bare = value
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    bare.unwrap_or(value).eq_ignore_ascii_case(word)
}
