//! `sessionary key`

use anyhow::Result;
use sessionary::config::Cipher;

use crate::app::App;

#[derive(clap::Args)]
pub(crate) struct Args {}

impl Args {
    pub(crate) fn run(self, app: &App) -> Result<()> {
        let cipher: Cipher = app.env()?.parse("APP_CIPHER")?.unwrap_or_default();
        println!("{}", cipher.generate_key());
        Ok(())
    }
}
