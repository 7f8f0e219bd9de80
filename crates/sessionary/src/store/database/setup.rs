//! Opening the store, and creating its tables.

use std::{path::PathBuf, sync::Arc};

use super::{
    DatabaseStore,
    columns::{Column, describe},
    connect::connect,
    dialect::Dialect,
    engine::{Connected, Link},
    loads::Loads,
    pool::writers,
    replacements::Replacements,
    schema::Schema,
    table::Table,
    tables::Tables,
    target::Target,
};
use crate::{
    config::{Config, ConfigError, DatabaseConfig},
    store::{
        Kind,
        choice::{Purpose, lock_driver},
        probe,
    },
};

impl DatabaseStore {
    /// Uses the app's SQLite pool, with the tables and the lifetime that `config` names.
    ///
    /// ```no_run
    /// # use sessionary::{config::Config, store::DatabaseStore};
    /// # async fn run(config: Config) -> Result<(), Box<dyn std::error::Error>> {
    /// let pool = sqlx::SqlitePool::connect("sqlite:app.sqlite").await?;
    /// let store = DatabaseStore::sqlite(pool.clone(), &config).await?;
    /// # Ok(()) }
    /// ```
    #[cfg(feature = "sqlite")]
    pub async fn sqlite(pool: sqlx::SqlitePool, config: &Config) -> Result<Self, ConfigError> {
        Self::on_pool(Box::new(pool), config).await
    }

    /// Uses the app's PostgreSQL pool, with the tables and the lifetime that `config` names.
    #[cfg(feature = "postgres")]
    pub async fn postgres(pool: sqlx::PgPool, config: &Config) -> Result<Self, ConfigError> {
        Self::on_pool(Box::new(pool), config).await
    }

    /// Uses the app's MySQL or MariaDB pool, with the tables and the lifetime that `config` names.
    /// The pool must keep sqlx's default of `found_rows(true)`.
    #[cfg(feature = "mysql")]
    pub async fn mysql(pool: sqlx::MySqlPool, config: &Config) -> Result<Self, ConfigError> {
        Self::on_pool(Box::new(pool), config).await
    }

    async fn on_pool(pool: Box<dyn Link>, config: &Config) -> Result<Self, ConfigError> {
        let connected = Connected { link: pool, findings: Vec::new() };
        let store = Self::new(connected, config, &config.store.database, Purpose::Sessions).await?;
        Box::pin(probe::at_start(&store, config, Purpose::Sessions)).await.map(|()| store)
    }

    pub(in crate::store) async fn open(
        config: &Config,
        purpose: Purpose,
    ) -> Result<Self, ConfigError> {
        let mut target = Target::new(config, purpose)?;
        Self::new(connect(&mut target, config).await?, config, &target.settings, purpose).await
    }

    /// `names` has those of the tables.
    async fn new(
        Connected { link, findings }: Connected,
        config: &Config,
        names: &DatabaseConfig,
        purpose: Purpose,
    ) -> Result<Self, ConfigError> {
        config.store.check("database")?;
        let has_sessions = purpose == Purpose::Sessions;
        let (needs_marks, schema) =
            (has_sessions && config.store.prepare, |kind| Schema::new(kind, names));
        let tables = Arc::new(Tables {
            sessions: table(&*link, config, schema(Kind::Session)?, has_sessions).await?,
            marks: table(&*link, config, schema(Kind::Mark)?, needs_marks).await?,
            // An app with no blocking route need not have this table.
            locks: table(&*link, config, schema(Kind::Lock)?, !has_sessions).await?,
            link,
        });
        let replacements = Replacements::new(&tables, writers(names.max_connections));
        Ok(Self { loads: Loads::new(&tables), replacements, tables, findings: findings.into() })
    }
}

async fn table(
    link: &dyn Link,
    config: &Config,
    schema: Schema,
    is_needed: bool,
) -> Result<Table, ConfigError> {
    let mut columns = columns(link, &schema).await?;
    let is_missing = |name: &&str| columns.iter().all(|column| column.name != *name);
    if let Some(missing) = [schema.key, schema.value, schema.time].into_iter().find(is_missing) {
        if is_needed {
            let table = &schema.table;
            let problem = if columns.is_empty() {
                format!("there is no table `{table}`; run `sessionary migrate` to create it")
            } else {
                format!(
                    "the table `{table}` has no column `{missing}`; is it used for something else?"
                )
            };
            return Err(ConfigError::new(schema.setting, problem));
        }
        columns.clear();
    }
    Ok(Table::new(schema, link.dialect(), columns, config))
}

async fn columns(link: &dyn Link, schema: &Schema) -> Result<Vec<Column>, ConfigError> {
    let columns = describe(link, &schema.table).await;
    columns.map_err(|error| ConfigError::new(schema.setting, error))
}

/// The tables that the settings call for, under the connection of each.
fn plan(config: &Config) -> Result<Vec<(Target, Vec<Schema>)>, ConfigError> {
    let has_sessions = config.store.driver == "database";
    let needs: &[(Purpose, &[Kind])] = match (has_sessions, lock_driver(config)) {
        (true, None) => &[(Purpose::Sessions, &[Kind::Session, Kind::Mark, Kind::Lock])],
        (true, Some("database")) => {
            &[(Purpose::Sessions, &[Kind::Session, Kind::Mark]), (Purpose::Locks, &[Kind::Lock])]
        }
        (true, Some(_)) => &[(Purpose::Sessions, &[Kind::Session, Kind::Mark])],
        (false, Some("database")) => &[(Purpose::Locks, &[Kind::Lock])],
        (false, _) => &[],
    };
    let step = |(purpose, kinds): &(Purpose, &[Kind])| {
        let for_locks = config.for_locks();
        let config = if *purpose == Purpose::Locks { &for_locks } else { config };
        let target = Target::new(config, *purpose)?;
        let schemas = kinds.iter().map(|kind| Schema::new(*kind, &target.settings));
        let schemas = schemas.collect::<Result<_, _>>()?;
        Ok((target, schemas))
    };
    needs.iter().map(step).collect()
}

pub(in crate::store) async fn migrate(config: &Config) -> Result<Vec<String>, ConfigError> {
    let mut created = Vec::new();
    for (mut target, schemas) in plan(config)? {
        let link = connect(&mut target, config).await?.link;
        for schema in schemas {
            if columns(&*link, &schema).await?.is_empty() {
                create(&*link, &schema).await?;
                created.push(schema.table);
            }
        }
    }
    Ok(created)
}

async fn create(link: &dyn Link, schema: &Schema) -> Result<(), ConfigError> {
    let dialect = link.dialect();
    for sql in schema.create(dialect) {
        let run = || link.write(dialect.args().statement(sql.clone()));
        // On PostgreSQL, `IF NOT EXISTS` can fail while another process makes the same table.
        if run().await.is_err() {
            run().await.map_err(|error| {
                ConfigError::new(
                    schema.setting,
                    format!("cannot create `{}`: {error}", schema.table),
                )
            })?;
        }
    }
    Ok(())
}

pub(in crate::store) fn path(config: &Config) -> Result<Option<PathBuf>, ConfigError> {
    let target = Target::new(config, Purpose::Sessions)?;
    Ok((target.dialect == Dialect::Sqlite).then(|| target.sqlite_file()))
}

pub(in crate::store) fn migration_sql(config: &Config) -> Result<String, ConfigError> {
    let mut tables = Vec::new();
    for (target, schemas) in plan(config)? {
        let script = |schema: &Schema| schema.create(target.dialect).join(";\n") + ";\n";
        tables.extend(schemas.iter().map(script));
    }
    Ok(tables.join("\n"))
}
