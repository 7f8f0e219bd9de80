//! MongoDB, spoken to through PHP's extension.

use std::{ffi::OsString, fs, path::Path, process::Command, sync::LazyLock};

use crate::{Running, Server, is_listening, output, program, running::Tenancy, tool, unique_name};

const SET: &str = "tests";

/// Prints the answer to a command, or the documents that it finds, as canonical extended JSON.
const COMMAND: &str = r#"
    [, $uri, $database, $json] = $argv;
    $command = new MongoDB\Driver\Command(MongoDB\BSON\toPHP(MongoDB\BSON\fromJSON($json)));
    $answers = (new MongoDB\Driver\Manager($uri))->executeCommand($database, $command)->toArray();
    $text = fn (object $it): string => MongoDB\BSON\toCanonicalExtendedJSON(MongoDB\BSON\fromPHP($it));
    echo '[', implode(',', array_map($text, $answers)), ']';
"#;

/// Waits for a primary, and prints its address.
const PRIMARY: &str = r#"
    $waiting = ['serverSelectionTryOnce' => false, 'serverSelectionTimeoutMS' => 120000];
    echo (new MongoDB\Driver\Manager($argv[1], $waiting))->selectServer()->getPort();
"#;

static SHARED: LazyLock<Server> = LazyLock::new(|| server(&[]));
static SHARED_SET: LazyLock<Vec<Server>> = LazyLock::new(members);

/// Runs PHP with `arguments` in `$argv`, and returns what it printed.
pub fn php(code: &str, arguments: &[&str]) -> String {
    output(program("php", "php-mongodb").args(["-r", code, "--"]).args(arguments))
}

/// Runs a command, given as extended JSON. Returns a JSON list of its answer, or of what it found.
pub fn command(uri: &str, database: &str, json: &str) -> String {
    php(COMMAND, &[uri, database, json])
}

/// The port of a replica set's primary, once it has one.
pub fn primary(uri: &str) -> u16 {
    php(PRIMARY, &[uri]).parse().expect("a port")
}

/// A server of a test's own, with further `options`.
pub fn server(options: &[&str]) -> Server {
    let options: Vec<OsString> = options.iter().map(Into::into).collect();
    Server::start(move |dir, port| launch(dir, port, &options), is_listening)
}

pub(crate) fn standalone(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SHARED, || server(&[]));
    selecting(running, format!("mongodb://127.0.0.1:{port}"))
}

pub(crate) fn replica_set(running: Running, tenancy: Tenancy) -> Running {
    let (running, addresses) = running.on_all(tenancy, &SHARED_SET, members);
    selecting(running, uri_of(&addresses))
}

fn selecting(running: Running, uri: String) -> Running {
    running
        .with("SESSION_DRIVER", "mongodb")
        .with("MONGODB_URI", uri)
        .with("MONGODB_DATABASE", unique_name())
}

fn uri_of(addresses: &[String]) -> String {
    format!("mongodb://{}/?replicaSet={SET}", addresses.join(","))
}

fn members() -> Vec<Server> {
    let servers = Vec::from([(); 3].map(|()| server(&["--replSet", SET, "--oplogSize", "50"])));
    let addresses: Vec<_> = servers.iter().map(|it| format!("127.0.0.1:{}", it.port())).collect();
    let member = |(id, host)| format!(r#"{{"_id": {id}, "host": "{host}"}}"#);
    let members: Vec<_> = addresses.iter().enumerate().map(member).collect();
    let settings = r#"{"electionTimeoutMillis": 4000, "heartbeatIntervalMillis": 500}"#;
    let initiate = format!(
        r#"{{"replSetInitiate": {{"_id": "{SET}", "members": [{}], "settings": {settings}}}}}"#,
        members.join(",")
    );
    command(&format!("mongodb://{}/?directConnection=true", addresses[0]), "admin", &initiate);
    primary(&uri_of(&addresses));
    servers
}

fn launch(dir: &Path, port: u16, options: &[OsString]) -> Command {
    let data = dir.join("db");
    fs::create_dir_all(&data).expect("a folder for the data");
    let mut command = tool("mongodb", "mongod");
    command
        .args(["--bind_ip", "127.0.0.1", "--port", &port.to_string(), "--nounixsocket", "--quiet"])
        .args(["--wiredTigerCacheSizeGB", "0.25"])
        .args(["--setParameter", "enableTestCommands=1"])
        .args(["--setParameter", "diagnosticDataCollectionEnabled=false", "--dbpath"])
        .arg(data)
        .args(options);
    command
}
