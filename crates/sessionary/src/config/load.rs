//! Reading an app's folder.

use std::{ffi::OsString, path::PathBuf};

use super::{ConfigError, Env, app, dotenv, env::FILE, laravel, names::is_service_link};

impl Env {
    /// The process environment, over the `.env` file in `dir` if there is one.
    ///
    /// The file is read as Laravel reads it, and `.env.<APP_ENV>` takes its place if the process
    /// sets `APP_ENV` and that file exists. Unless they are set, `LARAVEL_VERSION` comes from
    /// `composer.lock` and `SESSION_SERIALIZATION` from `config/session.php`.
    ///
    /// A secret that is not set, such as `APP_KEY`, is read from the file that `APP_KEY_FILE` names.
    ///
    /// If `dir` holds a Laravel app, [`Config::read`](crate::Config::read) evaluates its
    /// configuration with these variables.
    pub fn load(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        let text = |text: OsString| text.to_string_lossy().into_owned();
        let process = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        let process = process.filter(|(name, value)| !is_service_link(name, value));
        Self::of_process(dir.into(), process.collect()).over_files()
    }

    /// What the files in `dir` say, as [`load`](Self::load) reads them, without the process
    /// environment. It is for looking at another app than the one that this process is set up for.
    pub fn load_files(dir: impl Into<PathBuf>) -> Result<Self, ConfigError> {
        Self::new(dir).over_files()
    }

    /// Adds what the app's files say. The variables that are already here win.
    fn over_files(self) -> Result<Self, ConfigError> {
        let staged = self.filled("APP_ENV").map(|stage| format!("{FILE}.{stage}"));
        let staged = staged.filter(|file| self.dir().join(file).is_file());
        let file = staged.as_deref().unwrap_or(FILE);
        let bytes = app::read(self.dir(), file, dotenv::MAX_BYTES)?;
        let mut env = self.over_dotenv(file, &bytes.unwrap_or_default())?.over_secret_files();

        let locked = app::laravel_version(env.dir());
        env.note_lock(locked != Ok(None));
        if env.filled("LARAVEL_VERSION").is_none()
            && let Some(version) = locked?
        {
            env = env.with_found("LARAVEL_VERSION", &version);
        }
        const FORMAT: &str = "SESSION_SERIALIZATION";
        if env.filled(FORMAT).is_none()
            && let Ok(version) = env.laravel()
            && let Some(found) = laravel::resolve(&env, version)?.settings.get(FORMAT)
            && let Some(format) = found.given.text()
        {
            env = env.with_found(FORMAT, format);
        }
        Ok(env)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use tempfile::TempDir;

    use super::*;

    fn app(files: &[(&str, &str)]) -> TempDir {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir(dir.path().join("config")).unwrap();
        for (name, text) in files {
            fs::write(dir.path().join(name), text).unwrap();
        }
        dir
    }

    #[test]
    fn the_process_wins_over_the_file() {
        let dir = app(&[(".env", "PATH=file\nONLY_IN_THE_FILE=1")]);
        let env = Env::load(dir.path()).unwrap();
        assert_eq!(env.get("PATH").unwrap(), std::env::var("PATH").unwrap());
        assert_eq!(env.get("ONLY_IN_THE_FILE"), Some("1"));
    }

    #[test]
    fn app_env_picks_its_own_file_if_there_is_one() {
        let dir = app(&[(".env", "A=plain"), (".env.staging", "A=staged")]);
        for (stage, expected) in [("staging", "staged"), ("production", "plain")] {
            let env = Env::new(dir.path()).with("APP_ENV", stage).over_files().unwrap();
            assert_eq!(env.get("A"), Some(expected));
        }
    }

    #[test]
    fn the_apps_files_fill_in_only_what_is_not_set() {
        let dir = app(&[
            ("composer.lock", r#"{"packages":[{"name":"laravel/framework","version":"v11.9.2"}]}"#),
            ("config/session.php", "<?php return ['serialization' => 'json'];"),
        ]);
        let settings = |env: Env| {
            let env = env.over_files().unwrap();
            ["LARAVEL_VERSION", "SESSION_SERIALIZATION"]
                .map(|name| env.get(name).unwrap().to_owned())
        };
        let env = Env::new(dir.path());
        assert_eq!(settings(env.clone()), ["11.9.2", "json"]);
        let env = env.with("LARAVEL_VERSION", 8).with("SESSION_SERIALIZATION", "php");
        assert_eq!(settings(env), ["8", "php"]);
    }

    #[test]
    fn a_folder_called_env_is_no_file() {
        let dir = app(&[]);
        fs::create_dir(dir.path().join(".env")).unwrap();
        assert!(Env::new(dir.path()).over_files().unwrap().names().next().is_none());
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let dir = app(&[(".env", &"#".repeat(dotenv::MAX_BYTES + 1))]);
        let error = Env::new(dir.path()).over_files().unwrap_err();
        assert_eq!(error.to_string(), ".env: the file is larger than the limit of 1 MiB");
    }
}
