//! Variables, read with Laravel's rules.

use std::{
    collections::HashMap,
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
};

use sessionary_wire::Version;

use super::{ConfigError, app, dotenv};

pub(super) const FILE: &str = ".env";

/// The one setting under which a wrong value deletes live sessions.
pub(super) const LIFETIME: &str = "SESSION_LIFETIME";

pub(super) const OWN: &str = "SESSIONARY_";

/// The variable that gives a setting to Sessionary alone.
pub(super) fn own_name(name: &str) -> String {
    if name.starts_with(OWN) { name.to_owned() } else { format!("{OWN}{name}") }
}

/// Where a variable is set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SetIn {
    Code,
    Process,
    File,
}

/// What came of a secret's file.
#[derive(Clone)]
pub(super) enum Filed {
    /// The variable has its text.
    Read {
        path: String,
    },
    Unreadable(ConfigError),
    /// The variable itself is set, to something else.
    PassedOver,
}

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
    /// It has no entry for a variable that was found in the app's other files.
    set_in: HashMap<String, SetIn>,
    /// The secrets for which a file was named.
    filed: HashMap<String, Filed>,
    /// The `.env` file that was looked for, if the folder was read at all.
    file: Option<String>,
    /// Whether `composer.lock` has Laravel.
    is_beside_laravel: bool,
}

impl Env {
    /// No variables at all.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self::of_process(dir.into(), HashMap::new())
    }

    pub(super) fn of_process(dir: PathBuf, variables: HashMap<String, String>) -> Self {
        let set_in = variables.keys().map(|name| (name.clone(), SetIn::Process)).collect();
        Self { dir, variables, set_in, filed: HashMap::new(), file: None, is_beside_laravel: false }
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
        Ok(Self { file: None, ..Self::new(dir).over_dotenv(FILE, bytes)? })
    }

    /// Adds the variables of a `.env` file. Those that are already here win.
    pub(super) fn over_dotenv(mut self, file: &str, bytes: &[u8]) -> Result<Self, ConfigError> {
        self.variables = dotenv::read(file, bytes, &self.variables)?;
        for name in self.variables.keys() {
            self.set_in.entry(name.clone()).or_insert(SetIn::File);
        }
        // Containers and services often pass the whole file on as their environment. A lifetime that
        // came that way is no override, and taken for one it could have live sessions swept.
        let alone = dotenv::read(file, bytes, &HashMap::new()).unwrap_or_default();
        if alone.get(LIFETIME).is_some_and(|value| Some(value) == self.variables.get(LIFETIME)) {
            self.set_in.insert(LIFETIME.to_owned(), SetIn::File);
        }
        Ok(Self { file: Some(file.to_owned()), ..self })
    }

    /// Sets a variable, which wins over the app's files.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        let name = name.into();
        self.variables.insert(name.clone(), value.to_string());
        self.filed.retain(|secret, filed| *secret != name || matches!(filed, Filed::Unreadable(_)));
        self.set_in.insert(name, SetIn::Code);
        self
    }

    /// Sets a variable to exactly `text`, even if that is a word such as `null`.
    pub(super) fn with_text(self, name: &str, text: &str) -> Self {
        let quote = if text.contains('\n') { "" } else { "'" };
        self.with(name, [quote, text, quote].concat())
    }

    /// Sets a variable that nobody gave, to what the app's other files say.
    pub(super) fn with_found(self, name: &str, text: &str) -> Self {
        let mut env = self.with_text(name, text);
        env.set_in.remove(name);
        env
    }

    /// Sets a variable to exactly `text`, as if it were set where `other` is.
    pub(super) fn with_text_from(self, name: &str, text: &str, other: &str) -> Self {
        let mut env = self.with(name, text);
        // PHP's `getenv()` would show the quotes, so only a text that needs them gets them.
        if env.get(name) != Some(text) || is_word(text, "true") || is_word(text, "false") {
            env = env.with_text(name, text);
        }
        env.set_in.extend(env.set_in(other).map(|set_in| (name.to_owned(), set_in)));
        env
    }

    pub(super) fn note_file(&mut self, name: &str, filed: Filed) {
        self.filed.insert(name.to_owned(), filed);
    }

    pub(super) fn filed(&self, name: &str) -> Option<&Filed> {
        self.filed.get(name)
    }

    pub(super) fn without(mut self, name: &str) -> Self {
        self.variables.remove(name);
        self.set_in.remove(name);
        self
    }

    pub(super) fn note_lock(&mut self, has_laravel: bool) {
        self.is_beside_laravel = has_laravel;
    }

    pub(super) fn is_beside_laravel(&self) -> bool {
        self.is_beside_laravel
    }

    /// Whether the variables are those of the folder, whose other files then count too.
    pub(super) fn is_loaded(&self) -> bool {
        self.file.is_some()
    }

    pub(super) fn laravel(&self) -> Result<Version, ConfigError> {
        Ok(self.parse("LARAVEL_VERSION")?.unwrap_or(Version::NEWEST))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().map(String::as_str)
    }

    /// The text of a variable that somebody gave, as it stands.
    pub(super) fn raw(&self, name: &str) -> Option<&str> {
        self.set_in(name).and(self.variables.get(name)).map(String::as_str)
    }

    pub(super) fn set_in(&self, name: &str) -> Option<SetIn> {
        self.set_in.get(name).copied()
    }

    /// Where a variable is set, in words that can follow "in".
    pub(super) fn origin(&self, name: &str) -> &str {
        if let Some(Filed::Read { path }) = self.filed(name) {
            return path;
        }
        match self.set_in(name) {
            Some(SetIn::Code) => "the program's code",
            Some(SetIn::Process) => "the environment",
            Some(SetIn::File) => self.file.as_deref().unwrap_or(FILE),
            None => "the app's files",
        }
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

pub(super) fn is_word(value: &str, word: &str) -> bool {
    let bare = value.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    bare.unwrap_or(value).eq_ignore_ascii_case(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_that_reach_env_are_dropped_and_keep_a_word_literal() {
        let env = Env::new(".").with("A", "'null'").with("B", "\"").with("C", "'x\"");
        assert_eq!(["A", "B", "C"].map(|name| env.get(name).unwrap()), ["null", "\"", "'x\""]);
    }
}
