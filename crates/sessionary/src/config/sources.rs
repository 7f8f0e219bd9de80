//! Where each setting got its value, and what there is to say about it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::{
    ConfigError, Env,
    env::{OWN, own_name},
    names::{self, Stray},
};

/// How Laravel's names begin, for those that [`OWN`] can go before.
const FAMILIES: [&str; 11] = [
    "APP_",
    "AUTH_",
    "AWS_",
    "CACHE_",
    "DB_",
    "DYNAMODB_",
    "MEMCACHED_",
    "MONGODB_",
    "MYSQL_",
    "REDIS_",
    "SESSION_",
];

/// The Redis database of the locks, for which there is no one variable.
pub(super) const LOCK_DATABASE: &str = "REDIS_DB, for locks";

/// What a reader finds under a setting's name.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Given {
    Text(String),
    Null,
    /// It takes its default.
    Nothing,
}

#[derive(Clone)]
pub(super) enum Remark {
    Warning(String),
    Fault(ConfigError),
}

#[derive(Clone)]
pub(super) struct Outcome {
    pub(super) given: Given,
    /// What the app's configuration has, if that is known.
    pub(super) laravels: Option<Given>,
    pub(super) source: String,
    /// The app's file that it is from, if it is from one.
    pub(super) file: Option<String>,
    /// The variable that changes it from `.env`.
    pub(super) lever: String,
    pub(super) remark: Option<Remark>,
    /// The driver that it matters to. With `None`, it always matters.
    pub(super) driver: Option<&'static str>,
}

pub(super) type Outcomes = BTreeMap<&'static str, Outcome>;

#[derive(Clone, Default)]
pub(super) struct Sources {
    /// The settings that the app's configuration has a say in.
    pub(super) settings: Outcomes,
    /// Those that differ for the locks, if they are on another server than the sessions.
    pub(super) locks: Option<Outcomes>,
    /// A warning that is about no one setting.
    pub(super) caveat: Option<String>,
    /// The variables that are none of our settings, though they look so.
    pub(super) strays: Vec<Stray>,
    /// A warning for each secret's file that was named in vain.
    pub(super) unused_files: Vec<String>,
    /// Where each variable is set.
    origins: BTreeMap<String, String>,
    /// Whether `SESSIONARY_DRIVER` names the driver.
    uses_gateway: bool,
}

impl Given {
    /// The text, unless it is empty.
    pub(super) fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(&**text).filter(|it| !it.is_empty()) } else { None }
    }
}

impl Outcome {
    pub(super) fn new(given: Given, source: String, lever: &str) -> Self {
        Self {
            given,
            laravels: None,
            source,
            file: None,
            lever: lever.to_owned(),
            remark: None,
            driver: None,
        }
    }

    pub(super) fn default(lever: &str) -> Self {
        Self::new(Given::Nothing, "the default".to_owned(), lever)
    }

    pub(super) fn warn_if(mut self, is_due: bool, warning: impl FnOnce() -> String) -> Self {
        if is_due {
            self.remark = Some(Remark::Warning(warning()));
        }
        self
    }
}

impl Sources {
    pub(super) fn new(env: &Env) -> Self {
        let origins = env.names().map(|name| (name.to_owned(), env.origin(name).to_owned()));
        let (strays, unused_files) = (names::strays(env), env.files_passed_over().collect());
        let uses_gateway = env.get("SESSION_DRIVER") == Some("sessionary");
        Self { origins: origins.collect(), strays, unused_files, uses_gateway, ..Self::default() }
    }

    /// Every place that gave a setting.
    pub(super) fn places(&self) -> BTreeSet<&str> {
        let variables = self.origins.iter().filter(|(name, _)| names::is_setting(name));
        let files = self.settings.values().filter_map(|outcome| outcome.file.as_deref());
        variables.map(|(_, origin)| &**origin).chain(files).collect()
    }

    /// The variables for the readers: those of `env`, under the settings that were worked out.
    pub(super) fn variables(&self, env: &Env) -> Env {
        let mut variables = env.clone();
        for own in env.names() {
            let is_laravels = |name: &&str| FAMILIES.iter().any(|start| name.starts_with(start));
            if let (Some(name), Some(raw)) =
                (own.strip_prefix(OWN).filter(is_laravels), env.raw(own))
                && (!raw.is_empty() || name.ends_with("PREFIX"))
            {
                variables = variables.with(name, raw);
            }
        }
        overlay(variables, &self.settings)
    }

    /// Where a setting's value is from, and the variable that changes it from `.env`.
    pub(super) fn of(&self, name: &str) -> (String, String) {
        if let Some(outcome) = self.settings.get(name) {
            return (outcome.source.clone(), outcome.lever.clone());
        }
        let set = |name: String| Some((format!("{name} in {}", self.origins.get(&name)?), name));
        let default = || (Outcome::default(name).source, name.to_owned());
        set(own_name(name)).or_else(|| set(name.to_owned())).unwrap_or_else(default)
    }

    /// Adds where the value is from, if the variable that `error` names is not the place, or else a
    /// misspelling of a setting that it speaks of.
    pub(super) fn explain(&self, error: ConfigError) -> ConfigError {
        if self.uses_gateway && error.setting() == "SESSION_DRIVER" {
            return ConfigError::new("SESSIONARY_DRIVER", error.problem());
        }
        let (name, text) = (error.setting(), error.to_string());
        let is_cause = |stray: &&Stray| stray.nearest.as_ref().is_some_and(|it| text.contains(it));
        match self.settings.get(name).filter(|it| it.given.text().is_some()) {
            Some(Outcome { source, .. })
                if !source.contains(&format!(" {name} in ")) && !source.starts_with(name) =>
            {
                ConfigError::new(name, format!("{}; its value is from {source}", error.problem()))
            }
            _ => match self.strays.iter().find(is_cause) {
                Some(Stray { warning, .. }) => {
                    ConfigError::new(name, format!("{}; {warning}", error.problem()))
                }
                None => error,
            },
        }
    }
}

pub(super) fn overlay(variables: Env, outcomes: &Outcomes) -> Env {
    outcomes.iter().fold(variables, |variables, (name, outcome)| match &outcome.given {
        Given::Text(text) => variables.with_text(name, text),
        Given::Null => variables.with(*name, "null"),
        Given::Nothing => variables.without(name),
    })
}

/// The first fault among the settings of `driver`, naming the others that are needed too.
pub(super) fn fault(outcomes: &Outcomes, driver: Option<&str>) -> Option<ConfigError> {
    let mut faults = outcomes.values().filter(|it| it.driver == driver).filter_map(|outcome| {
        if let Some(Remark::Fault(fault)) = &outcome.remark { Some((fault, outcome)) } else { None }
    });
    let (first, _) = faults.next()?;
    let others: Vec<_> = faults.map(|(_, outcome)| &*outcome.lever).collect();
    let also = if others.is_empty() {
        String::new()
    } else {
        format!(", and likewise {}", others.join(", "))
    };
    Some(ConfigError::new(first.setting(), format!("{}{also}", first.problem())))
}

/// The values include secrets.
impl fmt::Debug for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sources").finish_non_exhaustive()
    }
}
