//! Certificates for servers that speak TLS.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::Path,
    sync::LazyLock,
};

use crate::{output, program};

/// Each file's name and text. They are made once, so every server of a test process has the same.
static FILES: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(make);

/// Writes these PEM files into `dir`, each with its key in a `.key` file that only its owner reads:
///
/// | File | Is |
/// |---|---|
/// | `ca.pem` | An authority |
/// | `other-ca.pem` | An authority that signed none of the others |
/// | `leaf.pem` | A server's or a client's certificate for 127.0.0.1, but not `localhost`, signed by `ca.pem` |
/// | `self-signed.pem` | One for 127.0.0.1 that is its own authority, as `openssl req -x509` makes them |
/// | `expired.pem` | The same, but past its last day |
///
/// `leaf-and-key.pem` has that certificate and its key in one file.
pub fn certificates(dir: &Path) {
    for (name, text) in &*FILES {
        let path = dir.join(name);
        fs::write(&path, text).expect("a certificate is written");
        if name.ends_with(".key") {
            fs::set_permissions(&path, Permissions::from_mode(0o600)).expect("our own file");
        }
    }
}

fn make() -> Vec<(String, Vec<u8>)> {
    const ADDRESS: &str = "-addext subjectAltName=IP:127.0.0.1";
    let dir = tempfile::tempdir().expect("a temporary folder");
    let read = |name: &str| fs::read(dir.path().join(name)).expect("openssl wrote it");
    let signed = format!("-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE {ADDRESS}");
    let mut files = Vec::new();
    for (name, options) in
        [("ca", ""), ("other-ca", ""), ("leaf", &signed), ("self-signed", ADDRESS)]
    {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
             -keyout {name}.key -out {name}.pem {options}"
        );
        output(program("openssl", "openssl").current_dir(&dir).args(arguments.split_whitespace()));
        for file in [format!("{name}.pem"), format!("{name}.key")] {
            files.push((file.clone(), read(&file)));
        }
    }
    let backdate = "x509 -in self-signed.pem -signkey self-signed.key -days -1 -out expired.pem";
    output(program("openssl", "openssl").current_dir(&dir).args(backdate.split(' ')));
    files.push(("expired.pem".to_owned(), read("expired.pem")));
    files.push(("expired.key".to_owned(), read("self-signed.key")));
    files.push(("leaf-and-key.pem".to_owned(), [read("leaf.pem"), read("leaf.key")].concat()));
    files
}
