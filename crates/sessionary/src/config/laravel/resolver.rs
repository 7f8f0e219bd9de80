//! Weighs Laravel's value for one setting against the variable of the same name.
//!
//! The first of these that applies gives the value:
//!
//! 1. `SESSIONARY_` and the name, which Laravel never reads.
//! 2. Laravel's value, if the variable went into it. `env('SESSION_LIFETIME') * 60` has had its say.
//! 3. The variable, if it is set in code or in the process's environment, or is one of our own.
//! 4. Laravel's value.
//! 5. Where that is unknown or missing, the variable in `.env`.

use sessionary_wire::Version;

use super::node::Node;
use crate::config::{
    ConfigError, Env,
    env::{LIFETIME, SetIn, own_name},
    php::{Doubt, Value},
    secret_files::SUFFIX,
    sources::{Given, Outcome, Outcomes, Remark},
};

/// Besides `SESSIONARY_*`, the variables that are written into `.env` for us, since Laravel's stock
/// files do not read them. Following Laravel in their place could also weaken TLS.
const OURS: [&str; 5] =
    ["SESSION_FILES", "SESSION_SERIALIZATION", "DB_SSL", "DB_SEARCH_PATH", "MYSQL_ATTR_"];

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Without it, we would not find the app's sessions.
    Required,
    /// Our default will do, with a warning.
    Optional,
}

pub(super) struct Resolver<'a> {
    pub(super) env: &'a Env,
    pub(super) laravel: Version,
    pub(super) outcomes: Outcomes,
    /// The driver whose settings are at hand, if they are a driver's.
    pub(super) driver: Option<&'static str>,
    /// Whether they are a connection's other than the default one, which is what variables such as
    /// `DB_HOST` describe.
    pub(super) is_named: bool,
    /// Whether `SESSIONARY_*` and variables from code are meant for them.
    pub(super) takes_overrides: bool,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(env: &'a Env, laravel: Version) -> Self {
        Self {
            env,
            laravel,
            outcomes: Outcomes::new(),
            driver: None,
            is_named: false,
            takes_overrides: true,
        }
    }

    /// Settles a setting that must not be guessed, and returns its text unless that is empty.
    pub(super) fn require(&mut self, name: &'static str, node: Node) -> Option<String> {
        self.settle(name, node, Need::Required)
    }

    /// The same for one that we can do without.
    pub(super) fn take(&mut self, name: &'static str, node: Node) -> Option<String> {
        self.settle(name, node, Need::Optional)
    }

    pub(super) fn require_if(&mut self, is_needed: bool, name: &'static str, node: Node) {
        self.settle(name, node, if is_needed { Need::Required } else { Need::Optional });
    }

    /// Gives the readers another value, once a name has been followed to what it stands for.
    pub(super) fn replace(&mut self, name: &'static str, given: Given) {
        let outcome = self.outcomes.entry(name).or_insert_with(|| Outcome::default(name));
        (outcome.laravels, outcome.given) = (Some(given.clone()), given);
    }

    /// Names `node` as the source of what was put in a setting's place.
    pub(super) fn credit(&mut self, name: &'static str, node: &Node) {
        let source = self.source(node);
        self.outcomes.entry(name).and_modify(|outcome| outcome.source = source);
    }

    fn settle(&mut self, name: &'static str, node: Node, need: Need) -> Option<String> {
        let laravels = match &node.value {
            None => Ok(Given::Nothing),
            Some(Value::Null) => Ok(Given::Null),
            Some(value) => {
                value.text().map(|it| Given::Text(it.to_string())).ok_or_else(|| node.doubt())
            }
        };
        let mut outcome = self.weigh(name, &node, &laravels, need);
        (outcome.driver, outcome.laravels) = (self.driver, laravels.ok());
        let text = outcome.given.text().map(str::to_owned);
        self.outcomes.insert(name, outcome);
        text
    }

    fn weigh(
        &self,
        name: &str,
        node: &Node,
        laravels: &Result<Given, Doubt>,
        need: Need,
    ) -> Outcome {
        let own = own_name(name);
        // An app that reads a secret's file by itself may make something else of it.
        let is_read = node.trace.has_read(name)
            || laravels.is_ok() && node.trace.has_read(&format!("{name}{SUFFIX}"));
        if own != name && self.set_in(&own).is_some() && self.takes_overrides {
            return self.variable(&own);
        }
        let is_ours = own == name || OURS.iter().any(|start| name.starts_with(start));
        let is_meant = !self.is_named || is_read || own == name;
        let is_override = |set_in: &SetIn| *set_in == SetIn::Code && self.takes_overrides;
        let set_in = self.set_in(name).filter(|set_in| is_meant || is_override(set_in));
        let wins = set_in.is_some_and(|set_in| is_ours || set_in != SetIn::File);
        // The variable that would change the value from `.env`.
        let lever =
            if is_meant && (is_ours || is_read && !node.trace.is_stale) { name } else { &own };

        match laravels {
            Ok(Given::Nothing) if set_in.is_some() => self.variable(name),
            Ok(Given::Nothing) => Outcome::default(if is_meant { name } else { &own }),
            Ok(given) if wins && (!is_read || node.trace.is_stale) => {
                let outcome = self.variable(name);
                let is_news = node.is_set() || !is_ours;
                outcome.warn_if(is_news && self.differs(name, given), || {
                    let (ours, theirs) = (self.env.origin(name), node.source());
                    format!(
                        "{name} in {ours} wins, but Laravel may use another value, from {theirs}"
                    )
                })
            }
            Ok(given) => {
                let file = node.trace.place.as_ref().map(|place| place.file.to_string());
                let outcome =
                    Outcome { file, ..Outcome::new(given.clone(), self.source(node), lever) };
                let is_passed_over = set_in.is_some() && (!is_read || node.trace.is_stale);
                let outcome = outcome.warn_if(node.trace.is_inexact, || {
                    let place = node.source();
                    format!("{place}: Laravel may spell this name otherwise in ASCII; set {own} to the app's")
                });
                outcome.warn_if(is_passed_over && self.differs(name, given), || {
                    self.passed_over(name, node)
                })
            }
            Err(doubt) => self.without_laravel(name, node, doubt, set_in, need),
        }
    }

    /// Settles a setting whose value in Laravel is unknown.
    fn without_laravel(
        &self,
        name: &str,
        node: &Node,
        Doubt { place, why }: &Doubt,
        set_in: Option<SetIn>,
        need: Need,
    ) -> Outcome {
        let (own, path, is_read) = (own_name(name), node.path(), node.trace.has_read(name));
        // The variable says nothing of the result if the app computes with it, or if it still has
        // the value that every new app's `.env` comes with.
        let is_guess = match set_in {
            Some(SetIn::Code) => false,
            Some(SetIn::File) if name == LIFETIME && self.env.get(name) == Some("120") => true,
            _ => is_read,
        };
        let problem = format!("{why}, so {path} is unknown");
        match set_in {
            Some(_) if !(is_guess && name == LIFETIME) => {
                let is_unsure = is_guess || set_in == Some(SetIn::File) && own != name;
                self.variable(name).warn_if(is_unsure, || {
                    let origin = self.env.origin(name);
                    format!("{place}: {problem}; {name} in {origin} stands in for it, unless you set {own}")
                })
            }
            _ if need == Need::Optional => Outcome::default(&own).warn_if(true, || {
                format!("{place}: {problem}; the default stands in for it, unless you set {own}")
            }),
            _ => {
                let fault = ConfigError::new(place.to_string(), format!("{problem}; set {own}"));
                let unknown = Outcome::new(Given::Nothing, format!("unknown, from {place}"), &own);
                Outcome { remark: Some(Remark::Fault(fault)), ..unknown }
            }
        }
    }

    /// Where the variable is set. An empty one, as container tools pass on, says nothing unless
    /// it is a prefix.
    fn set_in(&self, name: &str) -> Option<SetIn> {
        let is_blank = self.env.raw(name)?.is_empty() && !name.ends_with("PREFIX");
        self.env.set_in(name).filter(|_| !is_blank)
    }

    fn variable(&self, name: &str) -> Outcome {
        let given = self.env.get(name).map_or(Given::Null, |text| Given::Text(text.to_owned()));
        Outcome::new(given, format!("{name} in {}", self.env.origin(name)), name)
    }

    fn source(&self, node: &Node) -> String {
        let reads = node.trace.reads.iter().filter(|_| !node.trace.is_stale);
        let set = reads.filter(|name| self.env.contains(name));
        let with: Vec<_> = set.map(|name| format!("{name} in {}", self.env.origin(name))).collect();
        let source = node.source();
        if with.is_empty() { source } else { format!("{source}, with {}", with.join(" and ")) }
    }

    fn passed_over(&self, name: &str, node: &Node) -> String {
        let (origin, source) = (self.env.origin(name), node.source());
        let cure = if node.trace.is_stale {
            "run `php artisan config:cache`".to_owned()
        } else {
            format!("remove it, or set {} if Sessionary alone should differ", own_name(name))
        };
        format!("{name} in {origin} has no effect, since Laravel uses {source}; {cure}")
    }

    /// Whether the variable means something else than Laravel's value.
    fn differs(&self, name: &str, laravels: &Given) -> bool {
        let meaning = |text: Option<&str>| {
            let word = match &*text.unwrap_or_default().to_lowercase() {
                "0" | "false" | "(false)" => String::new(),
                "true" | "(true)" => "1".to_owned(),
                word => word.to_owned(),
            };
            // So that a relative and an absolute path to one place agree.
            let path = std::path::absolute(self.env.dir().join(word)).unwrap_or_default();
            path.to_string_lossy().to_lowercase()
        };
        meaning(self.env.get(name)) != meaning(laravels.text())
    }
}
