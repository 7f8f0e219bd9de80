//! The servers and their store, and what is done to them.

use std::{thread, time::Duration};

use rand::{RngExt, rngs::StdRng, seq::IndexedMutRandom};
use sessionary::store;
use sessionary_testkit::{Backend, Running, Server, redis};

use super::workload::Workload;
use crate::harness::{config_on, process, wait_for};

const SERVERS: usize = 3;

/// Shorter than a freeze, so that writes time out and then take effect after all.
const TIMEOUT: (&str, &str) = ("SESSIONARY_STORE_TIMEOUT", "0.5");

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    /// One of our processes gets SIGKILL, and is started again.
    KillServer,
    /// One of our processes stands still, with whatever it holds.
    FreezeServer,
    FreezeStore,
    /// One of the store's processes gets SIGKILL, and is started again.
    RestartStore,
    /// The slots of sessions that are in use move to another node of a Cluster.
    Reshard,
    /// The primary gets SIGKILL, and comes back as a replica of its successor.
    FailOver,
    /// A replica set's primary gets SIGKILL, and comes back once another has been elected.
    #[cfg(feature = "mongodb")]
    KillPrimary,
}

pub(super) struct System {
    servers: Vec<Server>,
    store: Running,
    /// Which of the store's first two processes is the primary, under Sentinel.
    primary: usize,
}

impl System {
    pub(super) fn start(backend: Backend, settings: &[(&'static str, &'static str)]) -> Self {
        let store = backend.dedicated();
        let (runtime, config) = (tokio::runtime::Runtime::new(), config_on(&store, &[]));
        runtime.unwrap().block_on(store::migrate(&config)).unwrap();
        let settings = [&[TIMEOUT], settings].concat();
        let servers = (0..SERVERS).map(|_| process::start(&store, &settings)).collect();
        Self { servers, store, primary: 0 }
    }

    pub(super) fn ports(&self) -> Vec<u16> {
        self.servers.iter().map(Server::port).collect()
    }

    /// Returns when the fault is over.
    pub(super) fn suffer(&mut self, fault: Fault, dice: &mut StdRng, workload: &Workload) {
        let span = Duration::from_millis(dice.random_range(600..1200));
        let freeze = |server: &Server| {
            server.freeze();
            thread::sleep(span);
            server.thaw();
        };
        match fault {
            Fault::KillServer => self.servers.choose_mut(dice).unwrap().restart(),
            Fault::FreezeServer => freeze(self.servers.choose_mut(dice).unwrap()),
            Fault::FreezeStore => freeze(self.store.servers().choose_mut(dice).unwrap()),
            Fault::RestartStore => self.store.servers().choose_mut(dice).unwrap().restart(),
            Fault::Reshard => (0..3).for_each(|_| self.move_busy_slot(workload)),
            Fault::FailOver => self.fail_over(),
            #[cfg(feature = "mongodb")]
            Fault::KillPrimary => self.kill_primary(workload),
        }
    }

    fn move_busy_slot(&mut self, workload: &Workload) {
        let mut key = String::new();
        wait_for("a busy session", || {
            let prefix = self.store.var("REDIS_PREFIX");
            key = format!("{prefix}laravel-cache-{}", workload.busy_id());
            let holds = |node: &Server| redis::cli(node.port(), &["EXISTS", &key]) == "1";
            self.store.servers().iter().any(holds)
        });
        let migration = redis::Migration::start(&mut self.store, &key);
        thread::sleep(Duration::from_millis(100));
        migration.finish();
    }

    #[cfg(feature = "mongodb")]
    fn kill_primary(&mut self, workload: &Workload) {
        use sessionary_testkit::mongodb::primary;

        let uri = self.store.var("MONGODB_URI").to_owned();
        let port = primary(&uri);
        let old = self.store.servers().iter_mut().find(|it| it.port() == port).unwrap();
        old.kill();
        assert_ne!(primary(&uri), port);
        workload.await_service();
        old.restart();
    }

    fn fail_over(&mut self) {
        let (old, new) = (self.primary, 1 - self.primary);
        self.store.servers()[old].kill();
        let port = redis::fail_over(&mut self.store);
        assert_eq!(port, self.store.servers()[new].port());
        let returning = &mut self.store.servers()[old];
        returning.restart();
        redis::cli(returning.port(), &["REPLICAOF", "127.0.0.1", &port.to_string()]);
        wait_for("the new replica", || {
            redis::cli(port, &["INFO", "replication"]).contains("state=online")
        });
        self.primary = new;
    }
}
