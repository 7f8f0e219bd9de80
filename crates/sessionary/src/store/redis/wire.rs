//! A socket to Redis that has logged in: commands go out, and answers come back in order.

use std::{
    future::poll_fn,
    io, mem,
    pin::{Pin, pin},
    task::{Context, Poll, ready},
};

use bytes::{Buf, BytesMut};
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
    unsent: BytesMut,
    /// TLS may hold back what it has been given.
    is_flushed: bool,
    received: BytesMut,
    parser: Parser,
}

impl Wire {
    pub(super) async fn open(address: &Address, dialer: &Dialer) -> Result<Self, Fault> {
        let mut wire = Self {
            stream: dialer.dial(address).await?,
            unsent: BytesMut::new(),
            is_flushed: true,
            received: BytesMut::new(),
            parser: Parser::default(),
        };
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
        self.queue(&mut Commands::one(words).bytes().into());
        poll_fn(|context| self.poll_send(context)).await?;
        match poll_fn(|context| self.poll_answer(context)).await? {
            Value::Refusal(words) => Err(Fault::Refused(words)),
            answer => Ok(answer),
        }
    }

    /// Takes all of `commands`, and leaves a buffer for the next.
    pub(super) fn queue(&mut self, commands: &mut BytesMut) {
        if self.unsent.is_empty() {
            mem::swap(&mut self.unsent, commands);
        } else {
            self.unsent.extend_from_slice(commands);
            commands.clear();
        }
        // So that one burst does not take memory for good.
        if commands.try_reclaim(LARGEST_KEPT) {
            *commands = BytesMut::new();
        }
    }

    pub(super) fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent.is_empty() {
            match ready!(Pin::new(&mut self.stream).poll_write(context, &self.unsent))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                sent => self.unsent.advance(sent),
            }
            self.is_flushed = false;
        }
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
