//! Opening a SQLite file, and making one.

use std::{error::Error, fs, io, path::Path, time::Duration};

use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, Executor,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};

use super::{
    dialect::Dialect,
    engine::Link,
    group_commit::GroupCommit,
    pool::{Dial, Pool},
    schema::Schema,
    target::Target,
};
use crate::{
    config::{ConfigError, StoreConfig},
    store::{Kind, owner},
};

/// Each connection is a thread, and reads are short: more would only add switching.
const READERS: u16 = 4;

impl Dial for SqliteConnectOptions {
    type Connection = sqlx::SqliteConnection;

    async fn dial(&self) -> sqlx::Result<Self::Connection> {
        self.connect().await
    }
}

pub(super) async fn connect(
    target: &mut Target,
    store: &StoreConfig,
) -> Result<Box<dyn Link>, ConfigError> {
    let foreign_keys = target.options.take(&["foreign_key_constraints", "foreign_keys"]);
    let foreign_keys = foreign_keys.map_or(Ok(true), |given| given.flag())?;
    if let Some(mode) = target.options.take(&["mode"]).filter(|it| !it.value.starts_with("rw")) {
        return Err(mode.fault("sessions need a file that can be written; remove it"));
    }
    let settings = &target.settings;
    if settings.database.as_deref() == Some(":memory:") {
        let problem = "a database in memory cannot be shared; set SESSION_DRIVER=memory instead";
        return Err(target.fault("DB_DATABASE", problem));
    }
    let path = target.sqlite_file();
    let fault = |error| target.fault("DB_DATABASE", format!("cannot use {path:?}: {error}"));
    if store.prepare && !path.exists() {
        let mut script = Vec::new();
        for kind in [Kind::Session, Kind::Mark, Kind::Lock] {
            script.extend(Schema::new(kind, settings)?.create(Dialect::Sqlite));
        }
        create(&path, &script.join(";")).await.map_err(|error| fault(error.to_string()))?;
    }

    // The journal mode belongs to the file, and is left as its maker chose it.
    let options = SqliteConnectOptions::new()
        .filename(&path)
        .disable_statement_logging()
        .foreign_keys(foreign_keys)
        .busy_timeout(store.timeout.min(Duration::from_secs(3600)))
        .synchronous(if settings.sqlite_fsync {
            SqliteSynchronous::Full
        } else {
            SqliteSynchronous::Normal
        });
    let readers = Pool::new(options.clone(), settings.max_connections.min(READERS));
    let link = GroupCommit::new(readers, Pool::new(options, 1));
    let probe = Dialect::Sqlite.args().statement("SELECT count(*) FROM sqlite_master".to_owned());
    link.read(probe).await.map_err(|error| fault(error.to_string()))?;
    Ok(Box::new(link))
}

/// Sets the file up under another name, so that no kill and no second process can leave one that
/// lacks its tables.
async fn create(path: &Path, script: &str) -> Result<(), Box<dyn Error + Send + Sync>> {
    owner::create_folders(path.parent().unwrap_or(path))?;
    let draft = path.with_added_extension(format!("{:x}.draft", rand::random::<u64>()));
    let made = async {
        // SQLite gives its journals the owner and the mode of this file.
        owner::create_file(&draft)?;
        let options = SqliteConnectOptions::new().filename(&draft);
        let mut connection = options.journal_mode(SqliteJournalMode::Wal).connect().await?;
        connection.execute(AssertSqlSafe(format!("BEGIN; {script}; COMMIT"))).await?;
        connection.close().await?;
        Ok(publish(&draft, path)?)
    }
    .await;
    let _ = fs::remove_file(&draft);
    made
}

/// A link never replaces the file of a process that was quicker, but not every disk has links.
fn publish(draft: &Path, path: &Path) -> io::Result<()> {
    match fs::hard_link(draft, path) {
        Err(_) if !path.exists() => fs::rename(draft, path),
        _ => Ok(()),
    }
}
