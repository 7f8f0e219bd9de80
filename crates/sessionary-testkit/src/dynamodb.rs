//! dynalite, which stands in for DynamoDB. Nothing here or in the settings it gives leaves loopback,
//! apart from installing it with npm.

use std::{
    fs::File,
    io::{Read, Write},
    net::{Ipv4Addr, TcpStream},
    path::{Path, PathBuf},
    sync::LazyLock,
};

use crate::{Running, Server, is_listening, output, program, running::Tenancy, unique_name};

static SHARED: LazyLock<Server> = LazyLock::new(server);

/// Calls one operation of DynamoDB's API, and returns the JSON it answers.
pub fn call(running: &Running, operation: &str, json: &str) -> String {
    let port = running.var("DYNAMODB_ENDPOINT").rsplit(':').next();
    let port: u16 = port.and_then(|port| port.parse().ok()).expect("a port");
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).expect("dynalite listens");
    let request = format!(
        "POST / HTTP/1.0\r\n\
         Authorization: AWS4-HMAC-SHA256 Credential=a, SignedHeaders=a, Signature=a\r\n\
         X-Amz-Date: 20200101T000000Z\r\n\
         X-Amz-Target: DynamoDB_20120810.{operation}\r\n\
         Content-Type: application/x-amz-json-1.0\r\n\
         Content-Length: {}\r\n\r\n{json}",
        json.len()
    );
    stream.write_all(request.as_bytes()).expect("dynalite reads");
    let mut answer = String::new();
    stream.read_to_string(&mut answer).expect("dynalite answers");
    match answer.split_once("\r\n\r\n") {
        Some((head, body)) if head.starts_with("HTTP/1.1 200") => body.to_owned(),
        _ => panic!("{operation} failed: {answer}"),
    }
}

/// Makes a table whose partition key is the string `key`, and returns its name.
pub fn create_table(running: &Running, key: &str) -> String {
    let table = unique_name();
    let definition = format!(
        r#"{{"TableName": "{table}", "BillingMode": "PAY_PER_REQUEST",
            "AttributeDefinitions": [{{"AttributeName": "{key}", "AttributeType": "S"}}],
            "KeySchema": [{{"AttributeName": "{key}", "KeyType": "HASH"}}]}}"#
    );
    call(running, "CreateTable", &definition);
    let name = format!(r#"{{"TableName": "{table}"}}"#);
    while !call(running, "DescribeTable", &name).contains("ACTIVE") {}
    table
}

pub(crate) fn start(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SHARED, server);
    let running = running
        .with("SESSION_DRIVER", "dynamodb")
        .with("DYNAMODB_ENDPOINT", format!("http://127.0.0.1:{port}"))
        .with("AWS_DEFAULT_REGION", "us-east-1")
        .with("AWS_ACCESS_KEY_ID", "fake-id")
        .with("AWS_SECRET_ACCESS_KEY", "fake-secret")
        .with("AWS_EC2_METADATA_DISABLED", "true");
    let table = create_table(&running, "key");
    running.with("DYNAMODB_CACHE_TABLE", table)
}

fn server() -> Server {
    let script = installed();
    let launch = move |dir: &Path, port: u16| {
        let mut command = program("node", "nodejs");
        command
            .arg(&script)
            .args(["--host", "127.0.0.1", "--port", &port.to_string()])
            .args(["--createTableMs", "0", "--path"])
            .arg(dir.join("data"));
        command
    };
    Server::start(launch, is_listening)
}

fn installed() -> PathBuf {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/dynalite");
    let one_at_a_time = File::open(dir.join("package.json")).expect("dynalite's manifest");
    one_at_a_time.lock().expect("a lock");
    // npm writes this file last.
    if !dir.join("node_modules/.package-lock.json").exists() {
        let install = ["ci", "--ignore-scripts", "--no-audit", "--no-fund"];
        output(program("npm", "npm").current_dir(&dir).args(install));
    }
    dir.join("node_modules/dynalite/cli.js")
}
