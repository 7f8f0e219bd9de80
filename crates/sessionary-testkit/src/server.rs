//! A server process that never outlives its test.

use std::{
    env, fmt,
    fs::{self, File},
    io::Write,
    net::{Ipv4Addr, TcpListener, TcpStream},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{self, Child, Command, Stdio},
    sync::atomic::{AtomicU32, Ordering},
    thread,
    time::{Duration, Instant},
};

const PATIENCE: Duration = Duration::from_secs(120);

/// Stops and lists a process and its descendants, parents first so that no new child is missed. A
/// process group would not do: each of PostgreSQL's children starts its own.
const TREE: &str = r#"tree() { kill -STOP "$1"; echo "$1"; for child in $(pgrep -P "$1"); do tree "$child"; done; }"#;

/// Is told the server's current id, and cleans up when its input closes, however the test ended.
/// A killed PostgreSQL leaves a shared memory segment, whose id is in its lock file.
const WATCHDOG: &str = r#"
    while read -r line; do pid=$line; done
    [ -z "$pid" ] || kill -KILL $(tree "$pid")
    ipcrm -m "$(awk 'NR == 7 { print $2 }' "$1/data/postmaster.pid")"
    rm -rf "$1" || { sleep 1; rm -rf "$1"; }
"#;

type Launch = Box<dyn Fn(&Path, u16) -> Command + Send + Sync>;
type Probe = Box<dyn Fn(u16) -> bool + Send + Sync>;

/// A process with a temporary folder and a loopback port. Both are freed on drop, or when the test
/// process dies, so a server can live in a `static`.
pub struct Server {
    dir: PathBuf,
    port: u16,
    launch: Launch,
    is_ready: Probe,
    process: Option<Child>,
    watchdog: Child,
}

impl Server {
    /// Runs the command that `launch` makes from a folder and a port, and waits until `is_ready`
    /// for that port: [`is_listening`] is often enough. The command must stay in the foreground.
    pub fn start(
        launch: impl Fn(&Path, u16) -> Command + Send + Sync + 'static,
        is_ready: impl Fn(u16) -> bool + Send + Sync + 'static,
    ) -> Self {
        let dir = tempfile::TempDir::with_prefix("sessionary-server-");
        let dir = dir.expect("a temporary folder").keep();
        let watchdog = shell(WATCHDOG).arg(&dir).stdin(Stdio::piped()).spawn();
        let mut server = Self {
            dir,
            port: 0,
            launch: Box::new(launch),
            is_ready: Box::new(is_ready),
            process: None,
            watchdog: watchdog.expect("sh runs"),
        };
        // Another process can take the port before the server binds it.
        server.run_until_ready(free_port);
        server
    }

    /// Its port on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Its folder.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// What it has printed.
    pub fn log(&self) -> String {
        let log = fs::read(self.dir.join("output.log")).unwrap_or_default();
        String::from_utf8_lossy(&log).into_owned()
    }

    /// Suspends it and its children: connections stay open, and nothing is answered.
    pub fn freeze(&self) {
        self.signal("STOP");
    }

    /// Lets it run again.
    pub fn thaw(&self) {
        self.signal("CONT");
    }

    /// Ends it and its children with no warning. Its folder stays.
    pub fn kill(&mut self) {
        self.signal("KILL");
        if let Some(mut process) = self.process.take() {
            self.tell_watchdog("");
            let _ = process.wait();
        }
    }

    /// Kills it if it is running, starts it on the same folder and port, and waits until it is
    /// ready.
    pub fn restart(&mut self) {
        self.kill();
        let port = self.port;
        self.run_until_ready(|| port);
    }

    fn run_until_ready(&mut self, port: impl Fn() -> u16) {
        for attempt in 1..=5 {
            self.port = port();
            if self.run() {
                return;
            }
            thread::sleep(attempt * Duration::from_millis(200));
        }
        panic!("the server keeps exiting:\n{}", self.log());
    }

    /// Returns false if the server exits before it is ready.
    fn run(&mut self) -> bool {
        let mut command = (self.launch)(&self.dir, self.port);
        let log = || {
            let path = self.dir.join("output.log");
            let file = File::options().create(true).append(true).open(path);
            file.expect("a log file")
        };
        let spawned = command.stdin(Stdio::null()).stdout(log()).stderr(log()).spawn();
        let process = spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        self.tell_watchdog(&process.id().to_string());
        self.process = Some(process);

        let start = Instant::now();
        while self.process.as_mut().is_some_and(is_running) {
            if (self.is_ready)(self.port) {
                return true;
            }
            assert!(start.elapsed() < PATIENCE, "{command:?} is not ready:\n{}", self.log());
            thread::sleep(Duration::from_millis(25));
        }
        self.process = None;
        self.tell_watchdog("");
        false
    }

    fn signal(&self, signal: &str) {
        if let Some(process) = &self.process {
            let script = format!("kill -{signal} $(tree {})", process.id());
            shell(&script).status().expect("sh runs");
        }
    }

    fn tell_watchdog(&mut self, line: &str) {
        if let Some(input) = &mut self.watchdog.stdin {
            let _ = writeln!(input, "{line}");
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        // Waiting closes its input first.
        let _ = self.watchdog.wait();
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({}, port {})", self.dir.display(), self.port)
    }
}

fn is_running(process: &mut Child) -> bool {
    matches!(process.try_wait(), Ok(None))
}

fn shell(script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{TREE}\n{script}"), "sh"]);
    // In a group of its own, it survives the Ctrl-C that ends the tests.
    command.process_group(0).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn next_number() -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A loopback port that nothing listens on. It is below the range that outgoing connections use,
/// so it is still free when a killed server comes back.
pub fn free_port() -> u16 {
    let first = process::id() % 10_000 * 97;
    (0..10_000)
        .map(|_| 10_000 + ((first + next_number()) % 10_000) as u16)
        .find(|port| TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).is_ok())
        .expect("a free port")
}

/// Whether a loopback port accepts connections.
pub fn is_listening(port: u16) -> bool {
    TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
}

/// A name for a database or a prefix that no other test in this process has.
pub fn unique_name() -> String {
    format!("test_{}", next_number())
}

/// A command for a program on the `PATH` or in `/usr/sbin`. Panics with the Debian `package` to
/// install if there is none.
pub fn program(name: &str, package: &str) -> Command {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain([PathBuf::from("/usr/sbin")]);
    let found = folders.map(|dir| dir.join(name)).find(|file| file.is_file());
    Command::new(found.unwrap_or_else(|| panic!("{name} is missing: install {package}")))
}

/// Runs a command to its end and returns what it printed. Panics if it fails.
pub fn output(command: &mut Command) -> String {
    let output = command.output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes| String::from_utf8_lossy(bytes).trim_end().to_owned();
    let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
    assert!(output.status.success(), "{command:?} failed:\n{stdout}\n{stderr}");
    stdout
}
