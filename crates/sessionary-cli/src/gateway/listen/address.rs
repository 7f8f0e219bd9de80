//! Where to listen.

use std::{
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};

use super::listener::Listener;
#[cfg(unix)]
use super::unix;
use crate::{server::Server, terminal::printable};

const DEFAULT: Address = Address::Tcp(SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 7180)));

#[derive(clap::Args)]
#[group(id = "listening")]
pub(in crate::gateway) struct Args {
    /// An address and port, or unix:PATH; repeat it for several [default: the sockets that
    /// systemd passes, or else 127.0.0.1:7180]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Vec<Address>,
    /// Who may connect to a Unix socket, as for chmod [default: 660]
    #[arg(long, value_name = "OCTAL", value_parser = mode)]
    socket_mode: Option<u32>,
    /// The group of a Unix socket, such as www-data; the gateway's user has to be in it
    #[arg(long, value_name = "GROUP")]
    socket_group: Option<String>,
}

#[derive(Clone)]
enum Address {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

/// Addresses that are ours.
#[derive(Default)]
pub(in crate::gateway) struct Bound {
    ports: Vec<Server>,
    /// Connections to these wait until the gateway is ready. A Unix socket that refused them would
    /// pass for a stale one.
    open: Vec<Listener>,
}

impl Args {
    pub(in crate::gateway) async fn bind(&self) -> Result<Bound> {
        ensure!(
            self.listen.iter().any(|address| matches!(address, Address::Unix(_)))
                || self.socket_mode.is_none() && self.socket_group.is_none(),
            "--socket-mode and --socket-group need --listen unix:PATH"
        );
        let mut bound = Bound::default();
        #[cfg(unix)]
        bound.open.extend(unix::inherited().context("cannot use a socket that systemd passed")?);
        let is_told = !self.listen.is_empty() || !bound.open.is_empty();
        for address in if is_told { &self.listen[..] } else { &[DEFAULT] } {
            match address {
                Address::Tcp(address) => bound.ports.push(Server::bind(*address)?),
                Address::Unix(path) => {
                    let socket = self.open_socket(path).await;
                    let failed = || format!("cannot listen on unix:{}", path.display());
                    bound.open.push(socket.with_context(failed)?);
                }
            }
        }
        Ok(bound)
    }

    #[cfg(unix)]
    async fn open_socket(&self, path: &std::path::Path) -> Result<Listener> {
        let (mode, group) = (self.socket_mode.unwrap_or(0o660), self.socket_group.as_deref());
        unix::Socket::open(path, mode, group).await.map(Listener::Unix)
    }

    #[cfg(not(unix))]
    async fn open_socket(&self, _: &std::path::Path) -> Result<Listener> {
        anyhow::bail!("this system has no Unix sockets")
    }
}

impl Bound {
    pub(super) fn listen(self) -> Result<Vec<Listener>> {
        let mut listeners = self.open;
        for port in self.ports {
            listeners.push(Listener::Tcp(port.listen()?));
        }
        for listener in &listeners {
            tracing::info!(address = %printable(listener), "listening");
        }
        Ok(listeners)
    }
}

fn address(text: &str) -> Result<Address, &'static str> {
    // Other programs write it as a URL: unix:///run/sessionary.sock.
    let path = text.strip_prefix("unix://").or(text.strip_prefix("unix:"));
    let address = match path {
        Some(path) => (!path.is_empty()).then(|| Address::Unix(path.into())),
        None => text.parse().ok().map(Address::Tcp),
    };
    address.ok_or("expected an IP address and a port, such as 127.0.0.1:7180, or unix:PATH")
}

fn mode(text: &str) -> Result<u32, &'static str> {
    let mode = u32::from_str_radix(text, 8).ok().filter(|mode| *mode <= 0o777);
    mode.ok_or("expected three octal digits, such as 660")
}
