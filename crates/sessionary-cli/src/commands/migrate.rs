//! `sessionary migrate`

use anstream::{print, println};
use anyhow::Result;
use sessionary::store;

use crate::{
    app::App,
    terminal::{self, printable},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the SQL for your own migrations, and connect to nothing
    #[arg(long, visible_alias = "print")]
    sql: bool,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let config = app.config()?;
        let script = store::migration_sql(&config)?;
        if !self.sql {
            let indexes = store::create_indexes(&config).await?;
            for index in &indexes {
                println!("Created an index on {}.", printable(index));
            }
            if indexes.is_empty() && config.store.driver == "mongodb" {
                println!("Every index is there already.");
            }
        }
        if script.is_empty() {
            if self.sql || config.store.driver != "mongodb" {
                terminal::note(format!("SESSION_DRIVER={} needs no tables", config.store.driver));
            }
        } else if self.sql {
            print!("{script}");
        } else {
            // A new SQLite file comes with its tables.
            let new_file = store::path(&config)?.filter(|path| !path.exists());
            let tables = store::migrate(&config).await?;
            match new_file.filter(|path| path.is_file()) {
                Some(path) => println!("Created {path:?}, with its tables."),
                None if tables.is_empty() => println!("Every table is there already."),
                None => {}
            }
            for table in tables {
                println!("Created the table {}.", printable(table));
            }
        }
        Ok(())
    }
}
