//! The `--realm` option.

use clap::builder::NonEmptyStringValueParser;
use sessionary::Sessions;

#[derive(clap::Args)]
pub(super) struct Realm {
    /// The tenant, as the app names it; without this, the default realm
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    realm: Option<String>,
}

impl Realm {
    pub(super) fn of(&self, sessions: Sessions) -> Sessions {
        self.realm.as_ref().map(|name| sessions.realm(name)).unwrap_or(sessions)
    }
}
