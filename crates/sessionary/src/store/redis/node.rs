//! One server, over one shared connection that is replaced when it fails.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use redis::{
    AsyncConnectionConfig, Cmd, RedisError, RedisResult, Value, aio::MultiplexedConnection,
};
use tokio::{sync::OnceCell, time::timeout};

use super::{
    dialer::{Address, Dialer},
    errors,
};
use crate::{Timestamp, store::cache::Failure};

/// Whether a command may be sent again when its answer is lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Reads,
    Writes,
}

pub(super) struct Node {
    pub(super) address: Address,
    dialer: Arc<Dialer>,
    link: Mutex<Arc<OnceCell<MultiplexedConnection>>>,
    /// When the server last answered, in Unix seconds.
    answered: AtomicU64,
}

impl Node {
    pub(super) fn new(address: Address, dialer: &Arc<Dialer>) -> Arc<Self> {
        Arc::new(Self {
            address,
            dialer: Arc::clone(dialer),
            link: Mutex::default(),
            answered: AtomicU64::default(),
        })
    }

    /// Sends a command. With `asking`, tells a cluster node that it was redirected there.
    pub(super) async fn send(
        &self,
        command: &Cmd,
        effect: Effect,
        asking: bool,
    ) -> RedisResult<Value> {
        if effect == Effect::Reads {
            return self.read(command, asking).await;
        }
        // Servers and proxies close idle connections. A write gets no second try, so it must not
        // be the one to find that out.
        if Timestamp::now().unix().abs_diff(self.answered.load(Relaxed)) > 1 {
            self.read(&redis::cmd("PING"), false).await?;
        }
        self.send_once(command, asking).await
    }

    pub(super) async fn read(&self, command: &Cmd, asking: bool) -> RedisResult<Value> {
        match self.send_once(command, asking).await {
            Err(error) if error.is_io_error() && !error.is_timeout() => {
                self.send_once(command, asking).await
            }
            answer => answer,
        }
    }

    pub(super) fn explain(&self, error: &RedisError) -> Failure {
        errors::explain(error, &self.address, &self.dialer)
    }

    async fn send_once(&self, command: &Cmd, asking: bool) -> RedisResult<Value> {
        let link = Arc::clone(&self.link.lock());
        let exchange = async {
            let connection = link.get_or_try_init(|| Box::pin(self.connect())).await?;
            let mut connection = connection.clone();
            if asking {
                let mut both = redis::pipe();
                both.cmd("ASKING").add_command(command.clone());
                let mut answers = connection.send_packed_commands(&both, 1, 1).await?;
                answers.pop().unwrap_or(Value::Nil).extract_error()
            } else {
                connection.send_packed_command(command).await?.extract_error()
            }
        };
        let answer = timeout(self.dialer.timeout, exchange).await;
        let answer =
            answer.unwrap_or_else(|_| Err(io::Error::from(io::ErrorKind::TimedOut).into()));
        match answer.as_ref().map_err(RedisError::code) {
            // After a failover, the same name may lead a new connection to the new primary.
            Err(None | Some("READONLY" | "NOAUTH")) => {
                let mut current = self.link.lock();
                if Arc::ptr_eq(&current, &link) {
                    *current = Arc::default();
                }
            }
            _ => self.answered.store(Timestamp::now().unix(), Relaxed),
        }
        answer
    }

    async fn connect(&self) -> RedisResult<MultiplexedConnection> {
        let untimed =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let client = self.dialer.client(&self.address)?;
        let mut connection = client.get_multiplexed_async_connection_with_config(&untimed).await?;
        if self.dialer.check_role {
            let role: Vec<Value> = redis::cmd("ROLE").query_async(&mut connection).await?;
            if !matches!(role.first(), Some(Value::BulkString(role)) if role == b"master") {
                return Err(redis::make_extension_error("READONLY".to_owned(), None));
            }
        }
        Ok(connection)
    }
}
