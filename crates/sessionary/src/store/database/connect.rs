//! From a target to a connection, by whichever engines are in this build.

use super::{dialect::Dialect, engine::Link, target::Target};
use crate::{
    config::{Config, ConfigError},
    store::choice::not_built,
};

/// Makes a pool, and checks that the database answers.
#[cfg_attr(not(feature = "sqlite"), expect(unused_variables))]
pub(super) async fn connect(
    target: &Target,
    config: &Config,
) -> Result<Box<dyn Link>, ConfigError> {
    let missing =
        |feature| ConfigError::new(target.chosen_by, not_built(feature, &format!("`{feature}`")));
    #[allow(unreachable_patterns, reason = "each feature takes one more dialect")]
    match target.dialect {
        #[cfg(feature = "sqlite")]
        Dialect::Sqlite => super::sqlite::connect(target, &config.store).await,
        #[cfg(feature = "postgres")]
        Dialect::Postgres => super::servers::postgres(target).await,
        #[cfg(feature = "mysql")]
        Dialect::MySql => super::servers::mysql(target).await,
        Dialect::Sqlite => Err(missing("sqlite")),
        Dialect::Postgres => Err(missing("postgres")),
        Dialect::MySql => Err(missing("mysql")),
    }
}
