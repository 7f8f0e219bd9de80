//! The settings that the demo gives itself where none are set, and the files that it keeps.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use anyhow::{Context, Result};
use sessionary::config::{Cipher, Env};
use tempfile::NamedTempFile;

/// Below the app's folder.
pub(crate) const FOLDER: &str = ".sessionary-demo";

/// The first is the hub.
const SITES: [&str; 3] = ["account", "shop", "blog"];

/// Any of these means that somebody has chosen a store.
const STORE_SETTINGS: [&str; 4] = ["SESSION_DRIVER", "DB_CONNECTION", "DB_DATABASE", "DB_URL"];

/// Fills in what `env` leaves out. An app that has a key keeps its store too.
pub(super) fn complete(env: Env, port: u16) -> Result<Env> {
    let env = with_sites(env, port);
    let env = or(env, "SESSIONARY_SERVES_HUB", "true");
    let env = or(env, "SESSIONARY_CARRY", "cart");
    if env.secret("APP_KEY")?.is_none() && !env.dir().join(FOLDER).join("key").exists() {
        let (folder, cipher) = (env.dir().join(FOLDER), env.parse("APP_CIPHER")?);
        make_key(&folder, cipher.unwrap_or_default())
            .with_context(|| format!("cannot keep the demo's key in {folder:?}"))?;
    }
    Ok(kept(&env)?.unwrap_or(env))
}

/// `env` with the key and the store of a demo that has run in its folder, unless it has a key.
pub(crate) fn kept(env: &Env) -> Result<Option<Env>> {
    let file = env.dir().join(FOLDER).join("key");
    if env.secret("APP_KEY")?.is_some() || !file.exists() {
        return Ok(None);
    }
    let key = fs::read_to_string(&file).with_context(|| format!("cannot read {file:?}"))?;
    let env = env.clone().with("APP_KEY", key.trim());
    if STORE_SETTINGS.iter().any(|name| env.filled(name).is_some()) {
        return Ok(Some(env));
    }
    Ok(Some(
        env.with("SESSION_DRIVER", "database")
            .with("DB_CONNECTION", "sqlite")
            .with("DB_DATABASE", format!("{FOLDER}/sessions.sqlite")),
    ))
}

/// `env` with the demo's sites, unless it names others.
pub(crate) fn with_sites(env: Env, port: u16) -> Env {
    let sites = SITES.map(|site| format!("http://{site}.localhost:{port}"));
    or(env, "SESSIONARY_SITES", &sites.join(","))
}

fn or(env: Env, name: &str, default: &str) -> Env {
    match env.filled(name) {
        Some(_) => env,
        None => env.with(name, default),
    }
}

/// The file appears whole or not at all, and only its owner can read it. Of two demos that start
/// together, both use the key of the quicker.
fn make_key(folder: &Path, cipher: Cipher) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join(".gitignore"), "*\n")?;
    let mut draft = NamedTempFile::new_in(folder)?;
    writeln!(draft, "{}", cipher.generate_key())?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(folder.join("key")) {
        Err(refused) if refused.error.kind() != io::ErrorKind::AlreadyExists => Err(refused.error),
        _ => Ok(()),
    }
}
