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
    AsyncConnectionConfig, Cmd, Pipeline, RedisError, RedisResult, Value,
    aio::MultiplexedConnection,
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

    /// Sends commands together, and gives their answers or the first error. With `asking`, tells a
    /// cluster node that they were redirected there.
    pub(super) async fn send(
        &self,
        commands: &Pipeline,
        effect: Effect,
        asking: bool,
    ) -> RedisResult<Vec<Value>> {
        if effect == Effect::Reads {
            return self.send_again_if_lost(commands, asking).await;
        }
        // Servers and proxies close idle connections. A write gets no second try, so it must not
        // be the one to find that out.
        if Timestamp::now().unix().abs_diff(self.answered.load(Relaxed)) > 1 {
            Box::pin(self.read(redis::cmd("PING"))).await?;
        }
        self.send_once(commands, asking).await
    }

    pub(super) async fn read(&self, command: Cmd) -> RedisResult<Value> {
        let answers = self.send_again_if_lost(&alone(command), false).await;
        Ok(answers?.pop().unwrap_or(Value::Nil))
    }

    pub(super) fn explain(&self, error: &RedisError) -> Failure {
        errors::explain(error, &self.address, &self.dialer)
    }

    async fn send_again_if_lost(
        &self,
        commands: &Pipeline,
        asking: bool,
    ) -> RedisResult<Vec<Value>> {
        match self.send_once(commands, asking).await {
            Err(error) if error.is_io_error() && !error.is_timeout() => {
                self.send_once(commands, asking).await
            }
            answers => answers,
        }
    }

    async fn send_once(&self, commands: &Pipeline, asking: bool) -> RedisResult<Vec<Value>> {
        let link = Arc::clone(&self.link.lock());
        let exchange = async {
            let connection = link.get_or_try_init(|| Box::pin(self.connect())).await?;
            let mut connection = connection.clone();
            let answers = if asking {
                // It holds for one command only.
                let mut asked = redis::pipe();
                for command in commands.cmd_iter() {
                    asked.cmd("ASKING").add_command(command.clone());
                }
                let answers = connection.send_packed_commands(&asked, 0, asked.len()).await?;
                answers.into_iter().skip(1).step_by(2).collect()
            } else {
                connection.send_packed_commands(commands, 0, commands.len()).await?
            };
            match answers.iter().find(|answer| matches!(answer, Value::ServerError(_))) {
                Some(refusal) => refusal.clone().extract_error().map(|_| answers),
                None => Ok(answers),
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

pub(super) fn alone(command: Cmd) -> Pipeline {
    let mut commands = Pipeline::with_capacity(1);
    commands.add_command(command);
    commands
}
