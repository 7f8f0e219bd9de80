//! Variables that look like settings, and are not.

use std::{collections::BTreeSet, fs, path::Path};

use sessionary::{Config, config::Env};
use sessionary_testkit::Backend;

use super::{
    process::{Folder, TOKEN, assert_has},
    shipped,
};
use crate::support::{App, run_with};

/// `None` if the variable gets no warning, and otherwise the setting that this suggests.
fn nearest_to(name: &str) -> Option<Option<String>> {
    let warning = Config::read(&Env::new(".").with(name, "1")).unwrap().warnings().pop()?;
    let (_, hint) = warning.split_once("is not a setting of ours").unwrap();
    Some(hint.trim_end_matches('?').rsplit_once(' ').map(|(_, name)| name.to_owned()))
}

#[test]
fn a_slip_is_traced_to_the_setting_that_was_meant() {
    for (name, meant) in [
        ("SESSIONARY_SITE", "SESSIONARY_SITES"),
        ("SESSIONARY_CRSF", "SESSIONARY_CSRF"),
        ("SESSIONARY_HANDOFF", "SESSIONARY_HAND_OFF"),
        ("SESSIONARY_TRUSTED_PROXY", "SESSIONARY_TRUSTED_PROXIES"),
        ("SESSIONARY_TOKEN", "SESSIONARY_API_TOKEN"),
        ("SESSIONARY_DEVICES_MAX", "SESSIONARY_MAX_DEVICES"),
        ("SESSIONARY_API_TOKEN_FLIE", "SESSIONARY_API_TOKEN_FILE"),
        ("SESSIONARY_DB_HSOT", "SESSIONARY_DB_HOST"),
        ("SESSIONARY_LIFETIME", "SESSION_LIFETIME"),
        ("SESSIONARY_SITES_FILE", "SESSIONARY_SITES"),
        ("SESIONARY_SITES", "SESSIONARY_SITES"),
        ("sessionary_sites", "SESSIONARY_SITES"),
    ] {
        assert_eq!(nearest_to(name), Some(Some(meant.to_owned())), "{name}");
    }
}

#[test]
fn a_name_that_is_like_no_setting_gets_no_guess() {
    for name in ["SESSIONARY_COLOUR", "SESSIONARY_APP_DEBUG", "SESSIONARY_PORT", "SESSIONARY_"] {
        assert_eq!(nearest_to(name), Some(None), "{name}");
    }
}

#[test]
fn other_programs_variables_are_left_alone() {
    for name in ["SESSION_TIMEOUT", "SESSIONS_URL", "MISSIONARY_NAME", "PATH", "É_"] {
        assert_eq!(nearest_to(name), None, "{name}");
    }
}

#[test]
fn an_error_names_the_slip_that_may_be_its_cause() {
    let env = Env::new(".").with("SESSION_DRIVER", "sessionary").with("SESSIONARY_DRIVR", "file");
    let error = Config::read(&env).unwrap_err().to_string();
    assert!(error.contains("SESSIONARY_DRIVR in the program's code is not a setting"), "{error}");
}

#[test]
fn a_misspelt_setting_is_named_at_start_up_and_by_the_doctor() {
    let folder = Folder::new();
    folder.set("SESSIONARY_API_TIMOUT=5");
    let warning = "SESSIONARY_API_TIMOUT in .env is not a setting of ours; did you mean SESSIONARY_API_TIMEOUT?";
    assert_has(&folder.start().process.log(), &[warning]);
    run_with(&mut folder.command(&["doctor"]), "").succeeds().prints(warning);

    // A start that fails because of one names it too.
    folder.set("SESSIONARY_SITE=https://a.example\nSESSIONARY_CARRY=cart");
    folder.check().fails().remarks("SESSIONARY_SITE in .env is not a setting");
}

#[test]
fn the_variables_of_kubernetes_services_are_neither_slips_nor_overrides() {
    let app = App::on(Backend::Redis.start()).with("SESSIONARY_API_TOKEN", TOKEN);
    let mut serve = app.command(&["serve", "--check"]);
    for service in ["SESSIONARY", "SESSIONARY_REDIS"] {
        for (name, value) in [
            ("SERVICE_HOST", "127.0.0.1"),
            ("SERVICE_PORT", "1"),
            ("SERVICE_PORT_HTTP", "1"),
            ("PORT", "tcp://127.0.0.1:1"),
            ("PORT_1_TCP", "tcp://127.0.0.1:1"),
            ("PORT_1_TCP_PORT", "1"),
            ("PORT_1_TCP_ADDR", "127.0.0.1"),
        ] {
            serve.env(format!("{service}_{name}"), value);
        }
    }
    let ran = run_with(&mut serve, "").succeeds();
    assert!(!ran.stderr.contains("WARN"), "{ran:?}");
}

/// The code at or below `path`, up to each file's own tests.
fn code(path: &Path) -> String {
    match fs::read_dir(path) {
        _ if ["node_modules", "vendor", "tests.rs"].iter().any(|it| path.ends_with(it)) => {
            String::new()
        }
        Ok(entries) => entries.map(|entry| code(&entry.unwrap().path())).collect(),
        Err(_) => {
            let text = fs::read_to_string(path).unwrap_or_default();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
        }
    }
}

/// A new one belongs in the library's `config/names.rs`.
#[test]
fn no_setting_that_we_ship_is_called_misspelt() {
    let places =
        "crates/sessionary/src crates/sessionary-cli/src php/src php/config examples deploy";
    let all: String = places.split(' ').map(|place| code(&shipped(place))).collect();
    let is_letter = |c: char| c.is_ascii_uppercase() || c == '_';
    let words = all.split(|c| !is_letter(c)).filter(|word| word.starts_with("SESSIONARY_"));
    let mut names: BTreeSet<_> = words.map(str::to_owned).collect();

    // Each of Laravel's that the library reads can be overridden.
    let readers = code(&shipped("crates/sessionary/src/config"));
    let families =
        "APP_ AUTH_ AWS_ CACHE_ DB_ DYNAMODB_ MEMCACHED_ MONGODB_ MYSQL_ REDIS_ SESSION_";
    let is_laravels = |text: &&str| {
        text.chars().all(is_letter) && families.split(' ').any(|start| text.starts_with(start))
    };
    // These two choose the files, before any override counts. The third is a prefix.
    let laravels = readers.split('"').filter(is_laravels);
    let laravels =
        laravels.filter(|name| !["APP_ENV", "APP_CONFIG_CACHE", "DB_SSL"].contains(name));
    names.extend(laravels.map(|name| format!("SESSIONARY_{name}")));
    names.retain(|name| !name.ends_with('_'));
    assert!(names.len() > 100, "{names:?}");

    let folder = Folder::new();
    let unset = names.iter().filter(|name| *name != "SESSIONARY_API_TOKEN");
    folder.set(&unset.map(|name| format!("{name}=\n")).collect::<String>());
    let ran = folder.check().succeeds();
    assert!(!ran.stderr.contains("not a setting"), "{}", ran.stderr);
}
