//! The few commands of memcached's text protocol that the driver needs.

use std::{collections::HashMap, io, time::Duration};

use futures_util::FutureExt;
use percent_encoding::percent_decode_str;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    net::TcpStream,
};

use crate::config::{MemcachedServer, hosts::ascii_host};

/// Longer than any line of memcached's, even with a key percent-encoded.
const MAX_LINE: u64 = 2048;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub(super) struct Connection(BufReader<Box<dyn Stream>>);

pub(super) type Stats = HashMap<String, String>;

pub(super) struct Item {
    pub(super) bytes: Vec<u8>,
    pub(super) flags: u32,
    pub(super) cas: u64,
    /// `None` if it never expires.
    pub(super) seconds_left: Option<u64>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Stored {
    Yes,
    Conflict,
    TooLarge,
}

impl Connection {
    pub(super) async fn open(server: &MemcachedServer) -> io::Result<Self> {
        #[cfg(unix)]
        if server.host.starts_with('/') {
            let stream = tokio::net::UnixStream::connect(&server.host).await?;
            return Ok(Self(BufReader::new(Box::new(stream))));
        }
        let stream = TcpStream::connect((&*ascii_host(&server.host), server.port)).await?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(Box::new(stream))))
    }

    /// False if the server has hung up since the last answer.
    pub(super) fn is_open(&mut self) -> bool {
        self.0.fill_buf().now_or_never().is_none()
    }

    /// Waits for the server to say anything. A crowded one says so here, and hangs up.
    pub(super) async fn ping(&mut self) -> io::Result<()> {
        // It may have hung up before the write, and its words are still there to be read.
        let sent = self.0.write_all(b"mn\r\n").await;
        match self.line().await?.as_str() {
            "MN" => sent,
            other => Err(unexpected(other)),
        }
    }

    /// The answer to `stats`, or with `group` to `stats settings` and the like. It is empty if a proxy
    /// refuses the command, and the connection is then of no further use.
    pub(super) async fn stats(&mut self, group: &str) -> io::Result<Stats> {
        let (mut stats, mut line) = (HashMap::new(), self.ask(format!("stats {group}\r\n")).await?);
        while let Some(stat) = line.strip_prefix("STAT ") {
            stats.extend(stat.split_once(' ').map(|(name, value)| (name.into(), value.into())));
            line = self.line().await?;
        }
        Ok(stats)
    }

    /// Reads `keys` in one round trip.
    pub(super) async fn get(&mut self, keys: &[&str]) -> io::Result<Vec<Option<Item>>> {
        let commands: String = keys.iter().flat_map(|key| ["mg ", key, " v f c t\r\n"]).collect();
        self.0.write_all(commands.as_bytes()).await?;
        let mut items = Vec::with_capacity(keys.len());
        for _ in keys {
            let line = self.line().await?;
            items.push(match line.as_str() {
                "EN" => None,
                line => Some(self.item(line).await?),
            });
        }
        Ok(items)
    }

    /// Replaces the item that has the number `cas`, or adds one if there is none.
    pub(super) async fn store(
        &mut self,
        key: &str,
        cas: Option<u64>,
        value: &[u8],
        expiry: i64,
    ) -> io::Result<Stored> {
        // Not the meta command `ms`, which deletes the old item when the new one is too large.
        let head = match cas {
            Some(cas) => format!("cas {key} 0 {expiry} {} {cas}\r\n", value.len()),
            None => format!("add {key} 0 {expiry} {}\r\n", value.len()),
        };
        match self.ask([head.as_bytes(), value, b"\r\n"].concat()).await?.as_str() {
            "STORED" => Ok(Stored::Yes),
            "NOT_STORED" | "EXISTS" | "NOT_FOUND" => Ok(Stored::Conflict),
            "SERVER_ERROR object too large for cache" => Ok(Stored::TooLarge),
            other => Err(unexpected(other)),
        }
    }

    pub(super) async fn delete(&mut self, key: &str, cas: u64) -> io::Result<bool> {
        done(&self.ask(format!("md {key} C{cas}\r\n")).await?)
    }

    pub(super) async fn touch(&mut self, key: &str, expiry: i64) -> io::Result<bool> {
        done(&self.ask(format!("mg {key} T{expiry}\r\n")).await?)
    }

    /// Shows `found` every key on the server. Each line may take up to `patience`.
    pub(super) async fn dump(
        &mut self,
        patience: Duration,
        mut found: impl FnMut(&[u8]),
    ) -> io::Result<()> {
        // Walking the hash table misses no key that moves in the LRU lists meanwhile.
        const DUMP: &[u8] = b"lru_crawler metadump hash\r\n";
        self.0.write_all(DUMP).await?;
        let mut refusals = 0;
        loop {
            let line = tokio::time::timeout(patience, self.line()).await??;
            if let Some(key) = line.split(' ').next().and_then(|word| word.strip_prefix("key=")) {
                found(&percent_decode_str(key).collect::<Vec<_>>());
            } else if line == "END" {
                return Ok(());
            } else if line.starts_with("BUSY") && refusals < 300 {
                // There is one crawler, and the server uses it too.
                refusals += 1;
                tokio::time::sleep(Duration::from_millis(100)).await;
                self.0.write_all(DUMP).await?;
            } else {
                let why = unexpected(&line);
                let kind = if line.starts_with("ERROR") || line.starts_with("CLIENT_ERROR") {
                    io::ErrorKind::Unsupported
                } else {
                    io::ErrorKind::Other
                };
                return Err(io::Error::new(kind, format!("`lru_crawler metadump` failed: {why}")));
            }
        }
    }

    async fn ask(&mut self, command: impl AsRef<[u8]>) -> io::Result<String> {
        self.0.write_all(command.as_ref()).await?;
        self.line().await
    }

    async fn line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        (&mut self.0).take(MAX_LINE).read_line(&mut line).await?;
        if !line.ends_with('\n') {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        line.truncate(line.trim_end().len());
        Ok(line)
    }

    /// Reads the value that `line` announces.
    async fn item(&mut self, line: &str) -> io::Result<Item> {
        let announced = || {
            let mut words = line.strip_prefix("VA ")?.split(' ');
            let length: u32 = words.next()?.parse().ok()?;
            let flag = |letter| words.clone().find_map(|word| word.strip_prefix(letter));
            let item = Item {
                bytes: Vec::with_capacity((length as usize).min(1 << 20) + 2),
                flags: flag('f')?.parse().ok()?,
                cas: flag('c')?.parse().ok()?,
                seconds_left: flag('t')?.parse().ok(),
            };
            Some((length, item))
        };
        let (length, mut item) = announced().ok_or_else(|| unexpected(line))?;
        let with_line_end = u64::from(length) + 2;
        let read = (&mut self.0).take(with_line_end).read_to_end(&mut item.bytes).await?;
        if read as u64 != with_line_end {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        item.bytes.truncate(length as usize);
        Ok(item)
    }
}

/// Reads a meta command's answer. Before 1.6.10, `HD` was `OK`.
fn done(line: &str) -> io::Result<bool> {
    match line {
        "HD" | "OK" => Ok(true),
        "EN" | "NF" | "EX" => Ok(false),
        other => Err(unexpected(other)),
    }
}

/// The line itself is not passed on, since a proxy may quote a key in it.
fn unexpected(line: &str) -> io::Error {
    use io::ErrorKind::{Other, OutOfMemory, QuotaExceeded};

    let (kind, problem) = match line {
        "ERROR" => (Other, "it does not know the command; memcached 1.6 or later is needed"),
        "ERROR Too many open connections" => {
            (QuotaExceeded, "it has no connection to spare; raise its -c")
        }
        _ if line.starts_with("SERVER_ERROR out of memory") => {
            (OutOfMemory, "it is out of memory; raise its -m, or start it without -M")
        }
        _ if line.starts_with("BUSY") => (Other, "it is busy"),
        _ if line.contains("ERROR") => (Other, "it refused the command"),
        _ => (Other, "its answer is not memcached's"),
    };
    io::Error::new(kind, problem)
}
