//! A socket to Redis that has logged in: commands go out, and answers come back in order.

use std::{
    future::poll_fn,
    io, mem,
    pin::{Pin, pin},
    task::{Context, Poll, ready},
};

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWrite};

use super::{
    dialer::{Address, Dialer},
    errors::Fault,
    resp::{Commands, Garbled, Parser, Value},
};
use crate::store::net::Stream;

/// The room that a read from the socket has at least.
const READ: usize = 16 << 10;

const LARGEST_KEPT: usize = 1 << 20;

pub(super) struct Wire {
    stream: Box<dyn Stream>,
    outgoing: Vec<u8>,
    /// How much of that has gone.
    sent: usize,
    /// TLS may hold back what it has been given.
    is_flushed: bool,
    received: BytesMut,
    parser: Parser,
}

impl Wire {
    pub(super) async fn open(address: &Address, dialer: &Dialer) -> Result<Self, Fault> {
        let mut wire = Self::on(dialer.dial(address).await?);
        if let Some(password) = &dialer.password {
            wire.log_in(dialer.username.as_deref(), password.expose()).await?;
        }
        if dialer.database != 0 {
            match wire.ask(&["SELECT", &dialer.database.to_string()]).await {
                Err(fault) if fault.blames_the_command() => return Err(Fault::Database),
                answer => answer?,
            };
        }
        if dialer.check_role {
            let role = wire.ask(&["ROLE"]).await?;
            if role.list().and_then(|role| role.first()?.text()) != Some("master") {
                return Err(Fault::Refused("READONLY".into()));
            }
        }
        Ok(wire)
    }

    fn on(stream: Box<dyn Stream>) -> Self {
        let (outgoing, sent, received, parser) = Default::default();
        Self { stream, outgoing, sent, is_flushed: true, received, parser }
    }

    async fn log_in(&mut self, username: Option<&str>, password: &str) -> Result<(), Fault> {
        let words: Vec<_> = ["AUTH"].into_iter().chain(username).chain([password]).collect();
        let answer = match self.ask(&words).await {
            // Redis 5 and some proxies know no users.
            Err(fault) if username.is_some() && fault.says("wrong number of arguments") => {
                self.ask(&["AUTH", password]).await
            }
            answer => answer,
        };
        answer.map(drop).map_err(|it| if it.blames_the_command() { Fault::Login } else { it })
    }

    async fn ask(&mut self, words: &[&str]) -> Result<Value, Fault> {
        let mut command = Commands::default();
        command.add(words);
        self.queue(&mut command.bytes);
        poll_fn(|context| self.poll_send(context)).await?;
        match poll_fn(|context| self.poll_answer(context)).await? {
            Value::Refusal(words) => Err(Fault::Refused(words)),
            answer => Ok(answer),
        }
    }

    /// Takes all of `commands`, and leaves a buffer for the next.
    pub(super) fn queue(&mut self, commands: &mut Vec<u8>) {
        if self.outgoing.is_empty() {
            mem::swap(&mut self.outgoing, commands);
        } else {
            // Only now and then, or a backlog would be moved again for every call.
            if self.sent > self.outgoing.len() / 2 {
                self.outgoing.drain(..mem::take(&mut self.sent));
            }
            self.outgoing.extend_from_slice(commands);
            empty(commands);
        }
    }

    pub(super) fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while self.sent < self.outgoing.len() {
            match ready!(
                Pin::new(&mut self.stream).poll_write(context, &self.outgoing[self.sent..])
            )? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                sent => self.sent += sent,
            }
            self.is_flushed = false;
        }
        self.sent = 0;
        empty(&mut self.outgoing);
        if !self.is_flushed {
            ready!(Pin::new(&mut self.stream).poll_flush(context))?;
            self.is_flushed = true;
        }
        Poll::Ready(Ok(()))
    }

    pub(super) fn poll_answer(&mut self, context: &mut Context<'_>) -> Poll<Result<Value, Fault>> {
        loop {
            match self.parser.next(&mut self.received) {
                Ok(Some(answer)) => return Poll::Ready(Ok(answer)),
                Ok(None) => self.received.reserve(READ),
                Err(Garbled) => return Poll::Ready(Err(Fault::Garbled)),
            }
            if ready!(pin!(self.stream.read_buf(&mut self.received)).poll(context))? == 0 {
                return Poll::Ready(Err(Fault::from(io::ErrorKind::UnexpectedEof)));
            }
        }
    }
}

/// One burst must not take memory for good.
fn empty(buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.shrink_to(LARGEST_KEPT);
}

#[cfg(test)]
mod tests {
    use tokio::io::duplex;

    use super::*;

    #[tokio::test]
    async fn a_burst_arrives_whole_and_in_order_and_leaves_no_large_buffer() {
        let (stream, mut server) = duplex(1000);
        let mut wire = Wire::on(Box::new(stream));
        let bursts = [1, 2].map(|byte| vec![byte; 3 * LARGEST_KEPT]);
        let mut spare = Vec::new();
        for burst in &bursts {
            spare.extend_from_slice(burst);
            wire.queue(&mut spare);
            assert!(
                futures_util::future::poll_immediate(poll_fn(|it| wire.poll_send(it)))
                    .await
                    .is_none()
            );
        }

        let mut received = vec![0; 6 * LARGEST_KEPT];
        let sending = poll_fn(|context| wire.poll_send(context));
        futures_util::future::try_join(sending, server.read_exact(&mut received)).await.unwrap();
        assert!(received == bursts.concat());
        assert!(spare.capacity().max(wire.outgoing.capacity()) <= LARGEST_KEPT);
    }
}
