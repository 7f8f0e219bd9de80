//! The input is a `.env` file.

use sessionary::config::Env;

pub(super) fn run(file: &[u8]) {
    match Env::parse_file(".", file) {
        Ok(env) => _ = (env.get("A"), env.flag("A"), env.list::<u8>("A")),
        Err(error) => assert!(error.setting().starts_with(".env, line ")),
    }
}
