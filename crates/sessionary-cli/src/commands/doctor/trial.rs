//! The app's settings, and changes to try on them.

use std::{fmt, fs};

use sessionary::{
    Config,
    config::{ConfigError, Env, Version},
};

/// One version from each span in which Laravel's default names and cookie form stayed the same.
pub(super) const ERAS: [Version; 9] = [
    Version::NEWEST,
    Version::new(12, 1, 0),
    Version::new(11, 0, 0),
    Version::new(10, 0, 0),
    Version::new(8, 0, 0),
    Version::new(7, 0, 0),
    Version::new(5, 7, 0),
    Version::new(5, 5, 0),
    Version::new(5, 4, 0),
];

/// A new value for a setting.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Change {
    name: &'static str,
    /// What to set for it, which is not the name if the app's files would pass that over.
    variable: String,
    value: String,
    /// Words to show in place of a value that is a secret.
    description: Option<String>,
}

impl Change {
    pub(super) fn new(name: &'static str, value: impl ToString) -> Self {
        Self { name, variable: name.to_owned(), value: value.to_string(), description: None }
    }

    pub(super) fn secret(name: &'static str, value: impl ToString, description: String) -> Self {
        Self { description: Some(description), ..Self::new(name, value) }
    }
}

/// A line for `.env`, unless the value is a secret.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { variable: name, value, .. } = self;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.:/".contains(c);
        match &self.description {
            Some(description) => write!(f, "{name} to {description}"),
            None if value.chars().all(is_plain) => write!(f, "{name}={value}"),
            None if !value.contains('\'') => write!(f, "{name}='{value}'"),
            None => write!(f, "{name}={value:?}"),
        }
    }
}

/// The app's settings, with the changes that have proved right so far.
#[derive(Clone)]
pub(super) struct Trial {
    env: Env,
    config: Config,
    changes: Vec<Change>,
}

impl Trial {
    pub(super) fn new(env: Env) -> Result<Self, ConfigError> {
        Ok(Self { config: Config::read(&env)?, env, changes: Vec::new() })
    }

    pub(super) fn env(&self) -> &Env {
        &self.env
    }

    pub(super) fn config(&self) -> &Config {
        &self.config
    }

    pub(super) fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// These settings with `changes` too, unless they cannot be read then.
    pub(super) fn with(&self, changes: &[Change]) -> Option<Self> {
        let (mut env, mut all) = (self.env.clone(), self.changes.clone());
        for change in changes {
            env = env.with(change.name, &change.value);
            let variable = self.variable_for(change.name);
            all.retain(|earlier| earlier.name != change.name);
            all.push(Change { variable, ..change.clone() });
        }
        Some(Self { changes: all, ..Self::new(env).ok()? })
    }

    fn variable_for(&self, name: &str) -> String {
        let earlier = self.changes.iter().find(|it| it.name == name).map(|it| it.variable.clone());
        let listed =
            || Some(self.config.settings().into_iter().find(|it| it.name == name)?.variable);
        earlier.or_else(listed).unwrap_or_else(|| name.to_owned())
    }

    /// Becomes `better`, and returns the changes that this takes.
    pub(super) fn adopt(&mut self, better: Self) -> Vec<Change> {
        let mut changes = better.changes.clone();
        changes.retain(|change| !self.changes.contains(change));
        *self = better;
        changes
    }

    /// What `.env` and its siblings, such as `.env.production`, give for `name`, with each file's
    /// name. `.env` itself is among them, for the process's environment may be hiding its value.
    pub(super) fn in_files(&self, name: &str) -> Vec<(String, String)> {
        let files = fs::read_dir(self.env.dir()).into_iter().flatten().flatten();
        let read = |file: fs::DirEntry| {
            let file_name = file.file_name().into_string().ok()?;
            let is_settings = file_name.starts_with(".env") && file.path().is_file();
            let bytes = is_settings.then(|| fs::read(file.path()).ok())??;
            let env = Env::parse_file(self.env.dir(), &bytes).ok()?;
            Some((file_name, env.filled(name)?.to_owned()))
        };
        let mut found: Vec<_> = files.filter_map(read).collect();
        found.sort();
        found
    }

    /// The values that `name` may have in the Laravel app: those in the files, and the defaults of
    /// each era for each name that the app may have had.
    pub(super) fn guesses(&self, name: &str, default: fn(Version, &str) -> String) -> Vec<String> {
        let values = |name| self.in_files(name).into_iter().map(|(_, value)| value);
        let apps = self.env.filled("APP_NAME").into_iter().chain(["laravel"]);
        let apps = apps.map(str::to_owned).chain(values("APP_NAME"));
        let defaults = apps.flat_map(|app| ERAS.map(|era| default(era, &app)));
        let mut guesses = Vec::new();
        for guess in values(name).chain(defaults) {
            if !guesses.contains(&guess) {
                guesses.push(guess);
            }
        }
        guesses
    }
}
