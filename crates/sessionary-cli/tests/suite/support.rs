//! Running the binary.

use std::{path::Path, process::Command};

/// The binary, for the app in `dir`, with none of this process's variables.
pub(crate) fn sessionary(dir: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sessionary"));
    command.env_clear().arg("--app").arg(dir);
    command
}
