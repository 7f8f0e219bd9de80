//! Variables, read with Laravel's rules.

use std::{
    collections::HashMap,
    ffi::OsString,
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
};

use super::{ConfigError, app, dotenv};

const FILE: &str = ".env";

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
        Self { dir: dir.into(), variables: HashMap::new() }
    }

    /// The process environment, over the `.env` file in `dir` if there is one.
    ///
    /// The file is read as Laravel reads it, and `.env.<APP_ENV>` takes its place if the process
    /// sets `APP_ENV` and that file exists. Unless they are set, `LARAVEL_VERSION` comes from
    /// `composer.lock` and `SESSION_SERIALIZATION` from `config/session.php`.
    pub fn load(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        let text = |text: OsString| text.to_string_lossy().into_owned();
        let process = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        Self { dir: dir.into(), variables: process.collect() }.over_files()
    }

    /// What the files in `dir` say, as [`load`](Self::load) reads them, without the process
    /// environment. It is for looking at another app than the one that this process is set up for.
    pub fn load_files(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        Self::new(dir).over_files()
    }

    /// The variables in the text of a `.env` file, and no others. Nothing is read from `dir`.
    ///
    /// ```
    /// # use sessionary::config::Env;
    /// let env = Env::parse_file(".", b"APP_NAME=shop\nSESSION_COOKIE=\"${APP_NAME}_id\"")?;
    /// assert_eq!(env.get("SESSION_COOKIE"), Some("shop_id"));
    /// # Ok::<(), sessionary::config::ConfigError>(())
    /// ```
    pub fn parse_file(dir: impl Into<PathBuf>, bytes: &[u8]) -> Result<Self, ConfigError> {
        app::fit(FILE, bytes.len(), dotenv::MAX_BYTES)?;
        Ok(Self { dir: dir.into(), variables: dotenv::read(FILE, bytes, &HashMap::new())? })
    }

    /// Adds what the app's files say. The variables that are already here win.
    fn over_files(mut self) -> Result<Self, ConfigError> {
        let staged = self.filled("APP_ENV").map(|stage| format!("{FILE}.{stage}"));
        let staged = staged.filter(|file| self.dir.join(file).is_file());
        let file = staged.as_deref().unwrap_or(FILE);
        if let Some(bytes) = app::read(&self.dir, file, dotenv::MAX_BYTES)? {
            self.variables = dotenv::read(file, &bytes, &self.variables)?;
        }
        self.or_find("LARAVEL_VERSION", Self::laravel_version)?
            .or_find("SESSION_SERIALIZATION", Self::serialization)
    }

    pub(super) fn laravel_version(&self) -> Result<Option<String>, ConfigError> {
        app::laravel_version(&self.dir)
    }

    pub(super) fn serialization(&self) -> Result<Option<String>, ConfigError> {
        app::serialization(&self.dir, |name, default| {
            if self.contains(name) { self.get(name) } else { default }.map(str::to_owned)
        })
    }

    fn or_find(
        self,
        name: &str,
        find: fn(&Self) -> Result<Option<String>, ConfigError>,
    ) -> Result<Self, ConfigError> {
        if self.filled(name).is_none()
            && let Some(value) = find(&self)?
        {
            return Ok(self.with(name, value));
        }
        Ok(self)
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

    /// A variable's text. As in Laravel, `null` is no value, `empty` is the empty string, and
    /// quotes round the whole text are dropped.
    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.variables.get(name)?;
        if is_word(value, "null") {
            None
        } else if is_word(value, "empty") {
            Some("")
        } else {
            let inner = dotenv::between_quotes(value).filter(|inner| !inner.contains('\n'));
            Some(inner.unwrap_or(value))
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
            Some(value) => {
                Err(ConfigError::new(name, format!("expected true or false, found {value:?}")))
            }
        }
    }

    /// A variable parsed as `T`, unless it is empty. The error quotes the value, so this is not
    /// for secrets.
    pub fn parse<T: FromStr<Err: fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, ConfigError> {
        self.filled(name).map(|value| parse(name, value)).transpose()
    }

    /// A variable that lists values with commas between them.
    pub fn list<T: FromStr<Err: fmt::Display>>(&self, name: &str) -> Result<Vec<T>, ConfigError> {
        let items = self.get(name).unwrap_or_default().split(',').map(str::trim);
        items.filter(|item| !item.is_empty()).map(|item| parse(name, item)).collect()
    }
}

impl fmt::Debug for Env {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Env").field("dir", &self.dir).finish_non_exhaustive()
    }
}

fn parse<T: FromStr<Err: fmt::Display>>(name: &str, value: &str) -> Result<T, ConfigError> {
    value
        .trim()
        .parse()
        .map_err(|why| ConfigError::new(name, format!("cannot use {value:?}: {why}")))
}

fn is_word(value: &str, word: &str) -> bool {
    let bare = value.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    bare.unwrap_or(value).eq_ignore_ascii_case(word)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use tempfile::TempDir;

    use super::*;

    fn app(files: &[(&str, &str)]) -> TempDir {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir(dir.path().join("config")).unwrap();
        for (name, text) in files {
            fs::write(dir.path().join(name), text).unwrap();
        }
        dir
    }

    #[test]
    fn the_process_wins_over_the_file() {
        let dir = app(&[(".env", "PATH=file\nONLY_IN_THE_FILE=1")]);
        let env = Env::load(dir.path()).unwrap();
        assert_eq!(env.get("PATH").unwrap(), std::env::var("PATH").unwrap());
        assert_eq!(env.get("ONLY_IN_THE_FILE"), Some("1"));
    }

    #[test]
    fn app_env_picks_its_own_file_if_there_is_one() {
        let dir = app(&[(".env", "A=plain"), (".env.staging", "A=staged")]);
        for (stage, expected) in [("staging", "staged"), ("production", "plain")] {
            let env = Env::new(dir.path()).with("APP_ENV", stage).over_files().unwrap();
            assert_eq!(env.get("A"), Some(expected));
        }
    }

    #[test]
    fn the_apps_files_fill_in_only_what_is_not_set() {
        let dir = app(&[
            ("composer.lock", r#"{"packages":[{"name":"laravel/framework","version":"v11.9.2"}]}"#),
            ("config/session.php", "<?php return ['serialization' => 'json'];"),
        ]);
        let settings = |env: Env| {
            let env = env.over_files().unwrap();
            ["LARAVEL_VERSION", "SESSION_SERIALIZATION"]
                .map(|name| env.get(name).unwrap().to_owned())
        };
        let env = Env::new(dir.path());
        assert_eq!(settings(env.clone()), ["11.9.2", "json"]);
        let env = env.with("LARAVEL_VERSION", 8).with("SESSION_SERIALIZATION", "php");
        assert_eq!(settings(env), ["8", "php"]);
    }

    #[test]
    fn a_folder_called_env_is_no_file() {
        let dir = app(&[]);
        fs::create_dir(dir.path().join(".env")).unwrap();
        assert!(Env::new(dir.path()).over_files().unwrap().variables.is_empty());
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let dir = app(&[(".env", &"#".repeat(dotenv::MAX_BYTES + 1))]);
        let error = Env::new(dir.path()).over_files().unwrap_err();
        assert_eq!(error.to_string(), ".env: the file is larger than the limit of 1 MiB");
    }

    #[test]
    fn quotes_that_reach_env_are_dropped_and_keep_a_word_literal() {
        let env = Env::new(".").with("A", "'null'").with("B", "\"").with("C", "'x\"");
        assert_eq!(["A", "B", "C"].map(|name| env.get(name).unwrap()), ["null", "\"", "'x\""]);
    }
}
