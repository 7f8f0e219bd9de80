//! From a target to a connection, by whichever engines are in this build.

use super::{dialect::Dialect, engine::Connected, target::Target};
use crate::{
    config::{Config, ConfigError},
    store::{choice::not_built, options},
};

/// Makes a pool, and checks that the database answers.
pub(super) async fn connect(
    target: &mut Target,
    config: &Config,
) -> Result<Connected, ConfigError> {
    target.overruled.iter().for_each(options::warn);
    let (chosen_by, store) = (target.chosen_by, &config.store);
    let missing =
        |feature| ConfigError::new(chosen_by, not_built(feature, &format!("`{feature}`")));
    #[allow(unreachable_patterns, reason = "each feature takes one more dialect")]
    let mut connected = match target.dialect {
        #[cfg(feature = "sqlite")]
        Dialect::Sqlite => {
            let link = super::sqlite::connect(target, store).await?;
            let mut findings = target.options.name_the_rest()?;
            findings.extend((!target.settings.sqlite_fsync).then(|| {
                let loss = "a power cut can undo the latest logins and logouts";
                crate::store::Finding::risk(
                    "SESSIONARY_SQLITE_FSYNC is false",
                    loss,
                    "remove that setting",
                )
            }));
            Connected { link, findings }
        }
        #[cfg(feature = "postgres")]
        Dialect::Postgres => super::postgres::connect(target, store.timeout).await?,
        #[cfg(feature = "mysql")]
        Dialect::MySql => super::mysql::connect(target, store.timeout).await?,
        Dialect::Sqlite => return Err(missing("sqlite")),
        Dialect::Postgres => return Err(missing("postgres")),
        Dialect::MySql => return Err(missing("mysql")),
    };
    connected.findings.extend(target.overruled.take());
    Ok(connected)
}
