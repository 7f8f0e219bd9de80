//! One server, over one shared connection that is replaced when it fails.

use std::{io, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::{
    connection::{Answers, Connection},
    dialer::{Address, Dialer},
    errors::{self, Fault},
    resp::{Commands, Request, Value},
};
use crate::store::cache::Failure;

/// The longest wait for a connection that has been idle, before a new one is tried.
const DOUBT: Duration = Duration::from_millis(500);

/// Whether a command may be sent again when its answer is lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Reads,
    Writes,
}

pub(super) struct Node {
    pub(super) address: Address,
    dialer: Arc<Dialer>,
    connection: Mutex<Option<Connection>>,
}

impl Node {
    pub(super) fn new(address: Address, dialer: &Arc<Dialer>) -> Arc<Self> {
        Arc::new(Self { address, dialer: Arc::clone(dialer), connection: Mutex::default() })
    }

    /// Sends commands together.
    pub(super) async fn send(&self, request: Request<'_>, effect: Effect) -> Answers {
        if self.has_been_idle() {
            return Box::pin(self.send_after_idling(request, effect)).await;
        }
        match self.send_once(request, self.dialer.timeout).await {
            Err(Fault::Io(error))
                if effect == Effect::Reads && error.kind() != io::ErrorKind::TimedOut => {}
            answers => return answers,
        }
        Box::pin(self.send_once(request, self.dialer.timeout)).await
    }

    pub(super) async fn read(&self, words: &[&str]) -> Result<Value, Fault> {
        Ok(self
            .send(&|commands| commands.add(words), Effect::Reads)
            .await?
            .pop()
            .unwrap_or(Value::Nil))
    }

    /// The keys that match `pattern` in one step of a scan, and the next position; `0` at the end.
    pub(super) async fn scan(
        &self,
        position: &str,
        pattern: &str,
    ) -> Result<(String, Vec<Value>), Failure> {
        let answer = self.read(&["SCAN", position, "MATCH", pattern, "COUNT", "1000"]).await;
        if let Value::List(mut parts) = answer.map_err(|fault| self.explain(&fault))?
            && let (Some(Value::List(keys)), [next]) = (parts.pop(), &parts[..])
            && let Some(next) = next.text()
        {
            return Ok((next.to_owned(), keys));
        }
        Err(errors::unexpected())
    }

    pub(super) fn explain(&self, fault: &Fault) -> Failure {
        errors::explain(fault, &self.address, &self.dialer)
    }

    fn has_been_idle(&self) -> bool {
        self.connection.lock().as_ref().is_some_and(Connection::has_been_idle)
    }

    /// Servers and proxies close idle connections, and a NAT forgets them without telling either end.
    /// A write gets no second try, so it must not be the one to find that out.
    async fn send_after_idling(&self, request: Request<'_>, effect: Effect) -> Answers {
        let (limit, ping) =
            (self.dialer.timeout, |commands: &mut Commands| commands.add(&["PING"]));
        let read = if effect == Effect::Reads { request } else { &ping };
        let answers = match self.send_once(read, DOUBT.min(limit / 4)).await {
            Err(Fault::Io(_)) => self.send_once(read, limit).await,
            answers => answers,
        }?;
        if effect == Effect::Reads { Ok(answers) } else { self.send_once(request, limit).await }
    }

    async fn send_once(&self, request: Request<'_>, limit: Duration) -> Answers {
        let aborted = || Fault::from(io::ErrorKind::ConnectionAborted);
        self.post(request, limit).ok_or_else(aborted)?.await.map_err(|_| aborted())?
    }

    fn post(&self, request: Request<'_>, limit: Duration) -> Option<oneshot::Receiver<Answers>> {
        let mut connection = self.connection.lock();
        connection.as_ref().and_then(|open| open.send(request, limit)).or_else(|| {
            let new = Connection::open(self.address.clone(), Arc::clone(&self.dialer));
            connection.insert(new).send(request, limit)
        })
    }
}
