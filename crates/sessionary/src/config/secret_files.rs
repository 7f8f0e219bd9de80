//! Secrets that come from files, as `APP_KEY_FILE` does for `APP_KEY`.

use std::{
    fs::File,
    io::{ErrorKind, Read},
    path::Path,
};

use super::{
    ConfigError, Env, Secret, app, dotenv,
    env::{Filed, own_name},
};

pub(super) const SUFFIX: &str = "_FILE";

/// Who needs a secret. An app's `.env` describes services that we may never use, so a file that
/// cannot be read stops only them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum User {
    Everybody,
    Driver(&'static str),
    Gateway,
}

/// Only these are looked for, since `SSL_CERT_FILE` and its like mean something else.
const SECRETS: [(User, &str); 6] = [
    (User::Everybody, "APP_KEY APP_PREVIOUS_KEYS"),
    (User::Driver("database"), "DB_URL DATABASE_URL DB_USERNAME DB_PASSWORD PGPASSWORD"),
    (
        User::Driver("redis"),
        "REDIS_URL REDIS_USERNAME REDIS_PASSWORD \
         SESSIONARY_REDIS_SENTINEL_USERNAME SESSIONARY_REDIS_SENTINEL_PASSWORD",
    ),
    (User::Driver("mongodb"), "MONGODB_URI DB_URI MONGODB_USERNAME MONGODB_PASSWORD"),
    (User::Driver("dynamodb"), "AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN"),
    (User::Gateway, "SESSIONARY_API_TOKEN SESSIONARY_API_PREVIOUS_TOKENS"),
];

pub(super) fn secrets() -> impl Iterator<Item = (User, &'static str)> {
    SECRETS.into_iter().flat_map(|(user, names)| names.split(' ').map(move |name| (user, name)))
}

impl Env {
    /// A secret, unless it is empty. It fails if the secret was to come from a file, which
    /// [`load`](Self::load) could not read.
    ///
    /// ```
    /// # use sessionary::config::Env;
    /// let env = Env::new(".").with("DB_PASSWORD", "tea");
    /// assert_eq!(env.secret("DB_PASSWORD")?, Some("tea".into()));
    /// # Ok::<(), sessionary::config::ConfigError>(())
    /// ```
    pub fn secret(&self, name: &str) -> Result<Option<Secret>, ConfigError> {
        for name in [&own_name(name), name] {
            if let (None, Some(Filed::Unreadable(fault))) = (self.filled(name), self.filed(name)) {
                return Err(fault.clone());
            }
        }
        Ok(self.filled(name).map(Secret::from))
    }

    /// Reads the file of each secret that has one.
    pub(super) fn over_secret_files(mut self) -> Self {
        let own = |name: &str| Some(own_name(name)).filter(|own| own != name);
        for name in secrets().flat_map(|(_, name)| [Some(name.to_owned()), own(name)]).flatten() {
            let variable = format!("{name}{SUFFIX}");
            let Some(path) = self.filled(&variable).map(str::to_owned) else { continue };
            let read = read(self.dir(), &path).and_then(|bytes| text(&name, &bytes));
            match (self.filled(&name), read) {
                // An entry point may have set one from the other.
                (Some(value), Ok(text)) if value == text => {}
                // Laravel reads only the value, and we have to agree with it.
                (Some(_), _) => self.note_file(&name, Filed::PassedOver),
                (None, Ok(text)) => {
                    self = self.with_text_from(&name, &text, &variable);
                    self.note_file(&name, Filed::Read { path });
                }
                (None, Err(problem)) => {
                    self.note_file(&name, Filed::Unreadable(ConfigError::new(variable, problem)));
                }
            }
        }
        self
    }

    /// A warning for each file that was named in vain.
    pub(super) fn files_passed_over(&self) -> impl Iterator<Item = String> {
        let names = self.names().filter(|name| matches!(self.filed(name), Some(Filed::PassedOver)));
        names.map(|name| {
            let (variable, origin) = (format!("{name}{SUFFIX}"), self.origin(name));
            let place = self.origin(&variable);
            format!(
                "{variable} in {place} has no effect, since {name} is set in {origin}; remove one"
            )
        })
    }
}

fn read(dir: &Path, path: &str) -> Result<Vec<u8>, String> {
    let (full, mut bytes) = (dir.join(path), Vec::new());
    let read = |file: File| file.take(dotenv::MAX_BYTES as u64 + 1).read_to_end(&mut bytes);
    // What does not lead to any folder may be the secret itself, put here by mistake.
    let is_known = |part: &Path| part.file_name().is_some() && dir.join(part).exists();
    match File::open(&full).and_then(read) {
        Ok(length) if length > dotenv::MAX_BYTES => Err(format!("{full:?} is too large")),
        Ok(_) => Ok(bytes),
        Err(error) if Path::new(path).ancestors().any(is_known) => {
            Err(format!("cannot read {full:?}: {error}"))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(format!("there is no such file; expected a path, absolute or from {dir:?}"))
        }
        Err(error) => Err(format!("cannot read the file: {error}")),
    }
}

/// The secret in a file, without what editors and `echo` add to it.
fn text(name: &str, bytes: &[u8]) -> Result<String, String> {
    let text = str::from_utf8(app::without_mark(bytes)).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or("the file is not text in UTF-8")?;
    let items = || text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    let secret = match name {
        _ if name.ends_with("_KEYS") => return Ok(items().collect::<Vec<_>>().join(",")),
        _ if name.ends_with("_TOKENS") => return Ok(items().collect::<Vec<_>>().join(" ")),
        // Spaces can be part of a password.
        _ if name.ends_with("PASSWORD") => text.trim_matches(['\r', '\n']),
        _ => text.trim(),
    };
    match secret {
        "" => Err("the file is empty".to_owned()),
        _ if secret.contains(['\r', '\n']) => {
            Err("the file has several lines; expected the secret alone".to_owned())
        }
        _ => Ok(secret.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::Config;

    const KEY: &str = "0123456789abcdef0123456789abcdef";

    fn load(files: &[(&str, &[u8])]) -> (tempfile::TempDir, Env) {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir(dir.path().join("config")).unwrap();
        for (name, bytes) in files {
            fs::write(dir.path().join(name), bytes).unwrap();
        }
        let env = Env::load_files(dir.path()).unwrap();
        (dir, env)
    }

    fn password(bytes: &[u8]) -> Result<Option<Secret>, ConfigError> {
        let (_dir, env) = load(&[(".env", b"DB_PASSWORD=null\nDB_PASSWORD_FILE=p"), ("p", bytes)]);
        env.secret("DB_PASSWORD")
    }

    #[test]
    fn a_password_is_its_files_text_without_the_line_ending() {
        for text in ["tea", " t e a ", "null", "true", "'tea'", "${APP_KEY}#", "thé"] {
            for (start, end) in [("", ""), ("", "\n"), ("\u{feff}", "\r\n\r\n"), ("\n", "\r")] {
                let saved = format!("{start}{text}{end}");
                assert_eq!(password(saved.as_bytes()), Ok(Some(text.into())), "{saved:?}");
            }
        }
    }

    #[test]
    fn a_file_that_holds_no_one_secret_is_named() {
        for (bytes, problem) in [
            (&b"\n"[..], "is empty"),
            (b"tea\ncake", "several lines"),
            (b"\xff\xfet\0e\0a\0", "UTF-8"),
            (b"t\0e\0a\0", "UTF-8"),
            (&[b'a'; dotenv::MAX_BYTES + 1], "too large"),
        ] {
            let error = password(bytes).unwrap_err();
            assert!(error.setting() == "DB_PASSWORD_FILE" && error.problem().contains(problem));
        }
    }

    #[test]
    fn a_secret_given_in_place_of_its_path_is_not_shown() {
        let error = |path: &str| {
            let (_dir, env) = load(&[(".env", format!("APP_KEY_FILE={path}").as_bytes())]);
            Config::read(&env).unwrap_err().to_string()
        };
        assert!(error("config/key").contains("config/key\": No such file"));
        for secret in ["base64:hush/hush=", "/hush/hush", &"hush".repeat(100)] {
            assert!(error(secret).starts_with("APP_KEY_FILE: ") && !error(secret).contains("hush"));
        }
    }

    #[test]
    fn a_missing_file_stops_only_the_driver_that_needs_it() {
        for line in
            ["REDIS_PASSWORD_FILE=no", "REDIS_PASSWORD=a\nSESSIONARY_REDIS_PASSWORD_FILE=no"]
        {
            let (_dir, env) = load(&[(".env", format!("SSL_CERT_FILE=no\n{line}").as_bytes())]);
            let store = Config::read(&env).unwrap().store;
            assert!(store.check("database").is_ok());
            assert!(store.check("redis").unwrap_err().setting().ends_with("REDIS_PASSWORD_FILE"));
        }
    }

    #[test]
    fn a_value_wins_over_a_file_with_a_warning_if_they_differ() {
        for (filed, warnings) in [("tea\n", 0), ("cake", 1), ("", 1)] {
            let variables = b"DB_PASSWORD=tea\nDB_PASSWORD_FILE=p";
            let (_dir, env) = load(&[(".env", variables), ("p", filed.as_bytes())]);
            let config = Config::read(&env).unwrap();
            assert_eq!(config.store.database.password, Some("tea".into()));
            assert_eq!(config.warnings().len(), warnings, "{filed:?}");
        }
    }

    #[test]
    fn previous_keys_may_be_on_lines_or_none() {
        for (text, count) in [("", 0), ("a,b\r\n\r\nc\r\n", 3)] {
            let (_dir, env) =
                load(&[(".env", b"APP_PREVIOUS_KEYS_FILE=k"), ("k", text.as_bytes())]);
            assert_eq!(Config::read(&env).unwrap().previous_keys.len(), count);
        }
    }

    #[test]
    fn an_apps_configuration_sees_the_secret_or_reads_the_file_its_own_way() {
        for (code, expected) in [
            ("env('APP_KEY')", KEY.to_owned()),
            ("getenv('APP_KEY')", KEY.to_owned()),
            (
                "'base64:' . file_get_contents(base_path(env('APP_KEY_FILE')))",
                format!("base64:{KEY}"),
            ),
        ] {
            let app = format!("<?php return ['key' => {code}];");
            let (_dir, env) = load(&[
                (".env", b"APP_KEY_FILE=key"),
                ("key", KEY.as_bytes()),
                ("config/app.php", app.as_bytes()),
            ]);
            let config = Config::read(&env).unwrap();
            assert_eq!((config.key.expose(), config.warnings()), (&*expected, vec![]), "{code}");
        }
    }
}
