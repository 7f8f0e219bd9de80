//! `sessionary key`

use anstream::println;
use anyhow::Result;
use sessionary::config::Cipher;

use crate::app::App;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The cipher that the key is for [default: APP_CIPHER, or AES-256-CBC]
    #[arg(long)]
    cipher: Option<Cipher>,
}

impl Args {
    pub(crate) fn run(self, app: &App) -> Result<()> {
        let cipher = match self.cipher {
            Some(cipher) => cipher,
            None => app.env()?.parse("APP_CIPHER")?.unwrap_or_default(),
        };
        println!("{}", cipher.generate_key());
        Ok(())
    }
}
