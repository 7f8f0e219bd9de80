//! The scripts in `php/tests/FilesHandler`, on PHP's files handler and on ours.
//!
//! Each must give the same values, warnings, statuses, headers and bodies, unless a comment in it
//! says how a way of using the package tells the developer otherwise:
//!
//! - `// start() throws: WORDS`: with an exception that has those words;
//! - `// start() warns: WORDS`: with a line in the error log;
//! - `// start() differs: WORDS`: in the guide's table of differences.
//!
//! A comment that starts with `// In JSON,` counts only where records are JSON.

use std::{collections::BTreeMap, fs, path::Path, process::Command};

use sessionary_testkit::{
    Server,
    http::{Client, Response},
    is_listening, output, program, tool,
};

use super::php_server;
use crate::gateway::{COOKIE, Gateway, shipped};

/// What leads each of the package's lines in the error log.
const LOGGED: &str = "Sessionary (";

/// What a script shows where this PHP's settings rule out what it declares.
const NOT_HERE: &str = "does not arise here";

const SETTINGS: [&str; 4] =
    ["display_errors=0", "log_errors=1", "session.gc_probability=0", "opcache.enable=1"];

fn debians_php() -> Command {
    program("php", "php-cli")
}

fn newest_php() -> Command {
    tool("php", "php")
}

/// Each script's source, by its name.
fn scripts() -> BTreeMap<String, String> {
    let files = fs::read_dir(shipped("php/tests/FilesHandler/scripts")).unwrap();
    let read = |path: &Path| {
        (path.file_stem().unwrap().display().to_string(), fs::read_to_string(path).unwrap())
    };
    files.map(|file| read(&file.unwrap().path())).collect()
}

fn serve(php: fn() -> Command, gateway: &Gateway, buffer: usize) -> Server {
    let url = gateway.url();
    let launch = move |dir: &Path, port| {
        let mut php = php();
        php.env("TRACES", dir)
            .args(SETTINGS.map(|setting| format!("-d{setting}")))
            .arg(format!("-doutput_buffering={buffer}"))
            .arg(format!("-dsession.save_path={}", dir.display()));
        php_server(php, &url, port, &shipped("php/tests/FilesHandler/run.php"))
    };
    Server::start(launch, is_listening)
}

/// A response, without what is random or tells the time.
fn describe(response: &Response) -> String {
    let mut text =
        format!("{} ({} bytes) {:.40}\n", response.status, response.body.len(), response.body);
    for name in ["cache-control", "pragma", "location"] {
        text.extend(response.header(name).map(|value| format!("{name}: {value}\n")));
    }
    for cookie in response.headers.get_all("set-cookie") {
        let (name, rest) = cookie.to_str().unwrap().split_once('=').unwrap();
        let attributes = rest.split("; ").skip(1).filter(|part| !part.starts_with("expires="));
        if !name.starts_with(COOKIE) && name != "XSRF-TOKEN" {
            text += &format!("cookie {name} {:?}\n", attributes.collect::<Vec<_>>());
        }
    }
    text
}

/// All that a new browser and the script itself see, step by step.
fn run(server: &Server, way: &str, script: &str) -> String {
    let (browser, mut seen) = (Client::new(), String::new());
    for step in 0.. {
        let url = format!("http://127.0.0.1:{}/{way}/{script}/{step}", server.port());
        // With no length in the head, the body ends only once PHP has ended the request.
        let response = browser.get(&url).header("Accept", "text/html").send();
        if response.status == 410 {
            break;
        }
        seen += &describe(&response);
        assert!(step < 10, "{script} has no end: {seen}{}", server.log());
    }
    seen + &fs::read_to_string(server.dir().join(format!("{way}-{script}"))).unwrap_or_default()
}

/// Whether our run is what the script's `source` says of this `way`, beside the files handler's.
fn is_as_declared(source: &str, way: &str, files: &str, ours: &str) -> bool {
    let has_own_cookie = way == "register";
    let call = if has_own_cookie { "// register() " } else { "// start() " };
    let declared = source.lines().find_map(|line| line.strip_prefix(call)?.split_once(": "));
    let comparable = |line: &&str| has_own_cookie || !line.starts_with("cookie PHPSESSID ");
    let is_same = files.lines().filter(comparable).eq(ours.lines().filter(comparable));
    let says = |lead, words| ours.lines().any(|line| line.contains(lead) && line.contains(words));
    match declared.filter(|_| !files.contains(NOT_HERE)) {
        None => is_same,
        Some(("throws", words)) => says("LogicException ", words),
        // A namespace is what that warning asks for.
        Some(("warns", "namespace:")) if way == "namespace" => !ours.contains(LOGGED),
        Some(("warns", words)) => says(LOGGED, words),
        Some(("differs", words)) => {
            let page = fs::read_to_string(shipped("docs/reference/php.md")).unwrap();
            !is_same && page.lines().any(|row| row.starts_with('|') && row.contains(words))
        }
        Some((other, _)) => panic!("a script cannot declare {other}"),
    }
}

fn compare(php: fn() -> Command, buffer: usize, serialization: &str, ways: &[&str]) {
    let gateway = Gateway::start(&[("SESSION_SERIALIZATION", serialization)]);
    let server = serve(php, &gateway, buffer);
    let mut faults = String::new();
    for (script, source) in scripts() {
        let source =
            if serialization == "json" { source.replace("// In JSON, ", "// ") } else { source };
        let files = run(&server, "files", &script);
        assert!(!files.contains("Error ") && !files.contains("PHP Parse"), "{script}: {files}");
        for way in ways {
            let ours = run(&server, way, &script);
            if !is_as_declared(&source, way, &files, &ours) {
                faults += &format!("==== {script}\n-- files:\n{files}-- {way}:\n{ours}");
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn nothing_differs_silently_on_debians_php() {
    compare(debians_php, 4096, "php", &["register", "start", "namespace"]);
}

#[test]
fn nothing_differs_silently_on_the_newest_php_without_a_buffer() {
    compare(newest_php, 0, "php", &["register", "start", "namespace"]);
}

#[test]
fn nothing_differs_silently_in_a_json_record() {
    compare(debians_php, 0, "json", &["register", "start"]);
}

#[test]
fn every_session_function_has_a_script_that_calls_it() {
    let scripts = scripts();
    for mut php in [debians_php(), newest_php()] {
        let functions =
            output(php.args(["-r", "echo implode(' ', get_extension_funcs('session'));"]));
        assert!(functions.contains("session_start"), "{functions}");
        for function in functions.split(' ') {
            let is_called =
                scripts.get(function).is_some_and(|it| it.contains(&format!("{function}(")));
            assert!(is_called, "{function} needs a script of that name");
        }
    }
}
