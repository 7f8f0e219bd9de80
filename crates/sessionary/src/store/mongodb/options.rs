//! From the settings to the client's options.

use std::time::Duration;

use mongodb::options::{
    Acknowledgment, ClientOptions, ConnectionString, ReadConcern, ReadConcernLevel, ReadPreference,
    Tls,
};

use super::errors::explain;
use crate::config::{ConfigError, MongoDbConfig};

/// Options that PHP's client takes and this one does not. They only tune time limits and traffic.
const PHP_ONLY: [&str; 6] = [
    "compressors",
    "serverselectiontryonce",
    "socketcheckintervalms",
    "sockettimeoutms",
    "waitqueuetimeoutms",
    "zlibcompressionlevel",
];

/// Every write waits for a journal, so the client's own 10 would queue.
const CONNECTIONS: u32 = 32;

/// Shorter than the time after which a NAT forgets a connection.
const IDLE: Duration = Duration::from_secs(60);

pub(super) struct Options {
    pub(super) client: ClientOptions,
    pub(super) database: String,
    /// The variable that gave the URI.
    pub(super) setting: &'static str,
    /// The URI's options that do not apply, each with the reason.
    pub(super) unused: Vec<String>,
}

impl Options {
    pub(super) async fn read(
        config: &MongoDbConfig,
        timeout: Duration,
    ) -> Result<Self, ConfigError> {
        let (setting, mut unused) = (config.uri_setting, Vec::new());
        let uri = parse(config.uri.expose(), &mut unused);
        let uri = uri.map_err(|problem| ConfigError::new(setting, problem))?;
        let client = ClientOptions::parse(uri).await;
        let mut client = client.map_err(|error| explain(setting, &error))?;

        keep_promises(&mut client, &mut unused).map_err(|why| ConfigError::new(setting, why))?;
        client.server_selection_timeout.get_or_insert(timeout);
        client.max_pool_size.get_or_insert(CONNECTIONS.max(client.min_pool_size.unwrap_or(0)));
        client.max_idle_time.get_or_insert(IDLE);
        client.app_name.get_or_insert_with(|| "sessionary".to_owned());
        if let Some(Tls::Enabled(tls)) = &mut client.tls {
            for path in [&mut tls.ca_file_path, &mut tls.cert_key_file_path].into_iter().flatten() {
                *path = config.dir.join(&path);
            }
        }
        if let Some(username) = &config.username {
            let credential = client.credential.get_or_insert_default();
            credential.username = Some(username.clone());
            credential.source = credential.source.take().or(client.default_database.clone());
        }
        if let (Some(credential), Some(password)) = (&mut client.credential, &config.password) {
            credential.password = Some(password.expose().to_owned());
        }
        for option in &unused {
            tracing::warn!(reason = "unused_setting", "{setting}: {option}");
        }
        Ok(Self { database: database(config, &client)?, client, setting, unused })
    }
}

/// The error quotes no value, since any part of a mistyped URI can be the password.
fn parse(uri: &str, unused: &mut Vec<String>) -> Result<ConnectionString, String> {
    const FORM: &str = "expected mongodb://user:password@host:27017/?option=value, or \
                        mongodb+srv://, with any punctuation in the password percent-encoded";
    let (address, query) = uri.split_once('?').unwrap_or((uri, ""));
    let hosts = address.split_once("://").ok_or(FORM)?.1;
    let path = hosts.split_once('/').map(|(_, path)| path);
    // A bare `/` or `?` in a password spreads it over the parts that follow.
    if path.unwrap_or(query).contains('@') || ConnectionString::parse(address).is_err() {
        return Err(FORM.to_owned());
    }
    let name =
        |option: &str| option.split('=').next().unwrap_or_default().escape_debug().to_string();
    let (php_only, options): (Vec<_>, Vec<_>) = query
        .split('&')
        .filter(|option| !option.is_empty())
        .partition(|option| PHP_ONLY.contains(&&*name(option).to_lowercase()));
    unused.extend(php_only.iter().map(|it| format!("{} applies only to PHP's client", name(it))));

    let separator = if path.is_some() { "?" } else { "/?" };
    let with = |options: &[&str]| match options {
        [] => ConnectionString::parse(address),
        _ => ConnectionString::parse(format!("{address}{separator}{}", options.join("&"))),
    };
    with(&options).map_err(|_| {
        let culprit = (0..options.len()).find(|last| with(&options[..=*last]).is_err());
        let culprit = culprit.map(|at| name(options[at])).unwrap_or_default();
        format!(
            "cannot use the option `{culprit}`: MongoDB's Rust client does not have it, or its value \
             is wrong or contradicts another; correct it or take it out"
        )
    })
}

/// A read must show every acknowledged write, and a failover should lose none.
fn keep_promises(client: &mut ClientOptions, unused: &mut Vec<String>) -> Result<(), &'static str> {
    let acknowledgment = &mut client.write_concern.get_or_insert_default().w;
    if *acknowledgment.get_or_insert(Acknowledgment::Majority) == Acknowledgment::Nodes(0) {
        return Err("with w=0 MongoDB does not say whether a write was made; take it out");
    }
    let primary = ReadPreference::Primary.into();
    if client.selection_criteria.take().is_some_and(|asked| asked != primary) {
        unused.push("readPreference does not apply, for a secondary can miss a logout".to_owned());
    }
    client.selection_criteria = Some(primary);
    // A new primary's idea of what a majority has can lag behind what was acknowledged.
    match client.read_concern.as_ref().map(|concern| &concern.level) {
        Some(ReadConcernLevel::Linearizable) => return Ok(()),
        None | Some(ReadConcernLevel::Local) => {}
        Some(_) => unused.push("readConcernLevel does not apply, for it can miss a logout".into()),
    }
    client.read_concern = Some(ReadConcern::local());
    Ok(())
}

fn database(config: &MongoDbConfig, client: &ClientOptions) -> Result<String, ConfigError> {
    // In a URI, `admin` only says where the user is defined.
    let in_uri = client.default_database.as_deref().filter(|name| *name != "admin");
    let name = config.database.as_deref().or(in_uri).unwrap_or("laravel_app");
    if !(1..64).contains(&name.len()) || name.contains(['/', '\\', '.', ' ', '"', '$', '\0']) {
        let problem = format!("{name:?} cannot name a database; use letters, digits, `_` and `-`");
        return Err(ConfigError::new("MONGODB_DATABASE", problem));
    }
    Ok(name.to_owned())
}
