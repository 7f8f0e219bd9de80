//! A store that a test has started: its settings, its folder and its servers.

use std::{path::Path, sync::LazyLock};

use tempfile::TempDir;

use crate::Server;

/// Whether other tests use the same server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tenancy {
    Shared,
    Dedicated,
}

/// A store that is ready. Dropping it removes its folder and stops its own servers.
#[derive(Debug)]
pub struct Running {
    env: Vec<(String, String)>,
    servers: Vec<Server>,
    dir: TempDir,
}

impl Running {
    pub(crate) fn new() -> Self {
        Self {
            env: Vec::new(),
            servers: Vec::new(),
            dir: TempDir::with_prefix("sessionary-app-").expect("a temporary folder"),
        }
    }

    pub(crate) fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.env.push((name.to_owned(), value.to_string()));
        self
    }

    pub(crate) fn owning(mut self, server: Server) -> Self {
        self.servers.push(server);
        self
    }

    /// Picks the `shared` server or owns a `new` one, and gives its port.
    pub(crate) fn on(
        self,
        tenancy: Tenancy,
        shared: &LazyLock<Server>,
        new: fn() -> Server,
    ) -> (Self, u16) {
        match tenancy {
            Tenancy::Shared => (self, shared.port()),
            Tenancy::Dedicated => {
                let server = new();
                let port = server.port();
                (self.owning(server), port)
            }
        }
    }

    /// Like [`on`](Self::on), for a store that is made of several servers.
    pub(crate) fn on_all(
        mut self,
        tenancy: Tenancy,
        shared: &LazyLock<Vec<Server>>,
        new: fn() -> Vec<Server>,
    ) -> (Self, Vec<String>) {
        let servers = match tenancy {
            Tenancy::Shared => shared,
            Tenancy::Dedicated => {
                self.servers = new();
                &self.servers
            }
        };
        let address = |server: &Server| format!("127.0.0.1:{}", server.port());
        let addresses = servers.iter().map(address).collect();
        (self, addresses)
    }

    pub(crate) fn with_database(
        self,
        connection: &str,
        port: u16,
        database: &str,
        user: &str,
        password: &str,
    ) -> Self {
        self.with("SESSION_DRIVER", "database")
            .with("DB_CONNECTION", connection)
            .with("DB_HOST", "127.0.0.1")
            .with("DB_PORT", port)
            .with("DB_DATABASE", database)
            .with("DB_USERNAME", user)
            .with("DB_PASSWORD", password)
    }

    /// The Laravel variables that select this store.
    pub fn env(&self) -> Vec<(String, String)> {
        self.env.clone()
    }

    /// One of those variables.
    pub fn var(&self, name: &str) -> &str {
        let found = self.env.iter().rfind(|(key, _)| key == name);
        &found.unwrap_or_else(|| panic!("{name} is not set")).1
    }

    /// A folder to use as the app's. Processes that share the store must share it, as file locks
    /// are kept below it.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// The servers that are this store's own: none unless it is [dedicated](crate::Backend::dedicated),
    /// and none for memory, files and SQLite.
    pub fn servers(&mut self) -> &mut [Server] {
        &mut self.servers
    }

    /// [Freezes](Server::freeze) its own servers.
    pub fn freeze(&self) {
        self.servers.iter().for_each(Server::freeze);
    }

    /// [Thaws](Server::thaw) its own servers.
    pub fn thaw(&self) {
        self.servers.iter().for_each(Server::thaw);
    }

    /// [Kills](Server::kill) its own servers.
    pub fn kill(&mut self) {
        self.servers.iter_mut().for_each(Server::kill);
    }

    /// [Restarts](Server::restart) its own servers.
    pub fn restart(&mut self) {
        self.servers.iter_mut().for_each(Server::restart);
    }
}
