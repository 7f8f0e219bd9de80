//! One server, over one shared connection that is replaced when it fails.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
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
use crate::{
    Timestamp,
    store::{cache::Failure, net::Pump, tls::Refused},
};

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
    link: Mutex<Arc<OnceCell<(MultiplexedConnection, Pump)>>>,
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
        if self.has_been_idle() {
            Box::pin(self.read(redis::cmd("PING"))).await?;
        }
        self.send_once(commands, asking, self.dialer.timeout).await
    }

    pub(super) async fn read(&self, command: Cmd) -> RedisResult<Value> {
        let answers = self.send_again_if_lost(&alone(command), false).await;
        Ok(answers?.pop().unwrap_or(Value::Nil))
    }

    pub(super) fn explain(&self, error: &RedisError) -> Failure {
        errors::explain(error, &self.address, &self.dialer)
    }

    fn has_been_idle(&self) -> bool {
        Timestamp::now().unix().abs_diff(self.answered.load(Relaxed)) > 1
    }

    async fn send_again_if_lost(
        &self,
        commands: &Pipeline,
        asking: bool,
    ) -> RedisResult<Vec<Value>> {
        // A NAT forgets an idle connection and tells neither end, so silence is the only sign.
        let (is_in_doubt, limit) =
            (self.has_been_idle() && self.link.lock().initialized(), self.dialer.timeout);
        let first_limit = if is_in_doubt { DOUBT.min(limit / 4) } else { limit };
        match self.send_once(commands, asking, first_limit).await {
            Err(error) if error.is_io_error() && (is_in_doubt || !error.is_timeout()) => {
                self.send_once(commands, asking, limit).await
            }
            answers => answers,
        }
    }

    async fn send_once(
        &self,
        commands: &Pipeline,
        asking: bool,
        limit: Duration,
    ) -> RedisResult<Vec<Value>> {
        let link = Arc::clone(&self.link.lock());
        let exchange = async {
            let (connection, _) = link.get_or_try_init(|| Box::pin(self.connect())).await?;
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
        let answer = timeout(limit, exchange).await;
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

    async fn connect(&self) -> RedisResult<(MultiplexedConnection, Pump)> {
        let untimed =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let stream = self.dialer.dial(&self.address).await.map_err(|error| {
            Refused::behind(&error).map_or_else(|| error.into(), errors::untrusted)
        })?;
        let (mut connection, pump) =
            MultiplexedConnection::new_with_config(&self.dialer.login(), stream, untimed).await?;
        let pump = Pump::start(pump);
        if self.dialer.check_role {
            let role: Vec<Value> = redis::cmd("ROLE").query_async(&mut connection).await?;
            if !matches!(role.first(), Some(Value::BulkString(role)) if role == b"master") {
                return Err(redis::make_extension_error("READONLY".to_owned(), None));
            }
        }
        Ok((connection, pump))
    }
}

pub(super) fn alone(command: Cmd) -> Pipeline {
    let mut commands = Pipeline::with_capacity(1);
    commands.add_command(command);
    commands
}
