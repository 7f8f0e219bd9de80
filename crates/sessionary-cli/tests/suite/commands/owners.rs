//! Commands that are run by another user than the service.

use std::{
    fs::{self, Permissions},
    os::unix::{
        fs::{MetadataExt, PermissionsExt, chown},
        process::CommandExt,
    },
    path::Path,
    process::Command,
};

use sessionary_testkit::Backend;

use super::snapshot;
use crate::support::{App, Ran, run_with};

const SERVICE: u32 = 65534;
const DEPLOYER: u32 = 65533;

/// Runs a command as `user`, in the service's group unless that is root.
fn run_as(user: u32, app: &App, binary: &Path, arguments: &[&str]) -> Ran {
    let mut command = Command::new(binary);
    command.env_clear().envs(app.variables().to_vec()).current_dir(app.dir()).args(arguments);
    run_with(command.uid(user).gid(if user == 0 { 0 } else { SERVICE }), "").succeeds()
}

#[test]
fn a_command_run_by_another_user_leaves_nothing_that_the_service_cannot_write() {
    let shelf = tempfile::tempdir().unwrap();
    assert_eq!(shelf.path().metadata().unwrap().uid(), 0, "only root can play several users");
    // The checkout may be in a home folder that others cannot enter.
    let binary = shelf.path().join("sessionary");
    fs::set_permissions(&shelf, Permissions::from_mode(0o755)).unwrap();
    sessionary_testkit::output(
        Command::new("cp").arg(env!("CARGO_BIN_EXE_sessionary")).arg(&binary),
    );

    let cases = [(0, SERVICE, 0o755), (0, DEPLOYER, 0o775), (0, 0, 0o775), (DEPLOYER, 0, 0o775)];
    for (backend, (operator, owner, mode)) in
        [Backend::File, Backend::Sqlite].into_iter().flat_map(|it| cases.map(|case| (it, case)))
    {
        let (app, old) = (App::on(backend.start()), shelf.path().to_str().unwrap());
        chown(app.dir(), Some(owner), Some(SERVICE)).unwrap();
        fs::set_permissions(app.dir(), Permissions::from_mode(mode)).unwrap();
        fs::write(shelf.path().join(".env"), "SESSION_DRIVER=file\nSESSION_FILES=.").unwrap();
        let login = sessionary::wire::names::login_key("web");
        fs::write(shelf.path().join("s".repeat(40)), format!("a:1:{{s:50:\"{login}\";i:7;}}"))
            .unwrap();

        // These make the store, a session, and marks.
        run_as(operator, &app, &binary, &["copy", "--from", old]).prints("Copied 1 session");
        run_as(operator, &app, &binary, &["sessions", "--user", "7"]);
        for path in snapshot(app.dir()).keys() {
            let made = path.metadata().unwrap();
            let expected = if operator == 0 { owner } else { operator };
            assert_eq!((made.uid(), made.gid()), (expected, SERVICE), "{path:?}");
            assert_eq!(made.mode() & 0o002, 0, "{path:?}");
        }
        run_as(SERVICE, &app, &binary, &["revoke", "--user", "7"]).prints("Revoked 1 device");
    }
}
