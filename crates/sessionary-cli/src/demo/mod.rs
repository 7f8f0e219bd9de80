//! `sessionary demo`: one small app, served as three sites that share a session.
//!
//! [`routes`] is the part to copy. The settings are all that makes it work across domains.

mod pages;
mod routes;
pub(crate) mod settings;

use std::{
    io::{self, IsTerminal},
    net::Ipv4Addr,
};

use anstream::println;
use anyhow::Result;
use sessionary::{Config, Sessions};

use crate::{
    app::App,
    logging,
    server::{Hangups, Server},
    terminal::{BOLD, DIM},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The port to listen on, at 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 3000)]
    port: u16,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        // In a terminal SIGHUP says that it has closed, and a demo that went on would keep its port.
        if !io::stderr().is_terminal() {
            tokio::spawn(decline(Hangups::catch()?));
        }
        let env = app.env()?;
        logging::start(&env, "warn")?;
        let server = Server::bind((Ipv4Addr::LOCALHOST, self.port).into())?;
        let env = settings::complete(env, server.address().port())?;
        let sessions = Sessions::builder(Config::read(&env)?)
            // A real app asks whether the user belongs to that customer.
            .may_join(async |_site, _user| Ok(true))
            .build()
            .await?;
        let router = routes::router(sessions.clone());
        server.serve(router, || greet(sessions.config())).await?;
        sessions.settle().await;
        Ok(())
    }
}

async fn decline(mut hangups: Hangups) {
    loop {
        hangups.next().await;
        tracing::warn!("the demo does not reload its settings on SIGHUP; restart it");
    }
}

fn greet(config: &Config) {
    println!("{BOLD}Sessionary demo{BOLD:#}: open any of these sites, and then the others.\n");
    for site in &config.domains.sites {
        println!("  {site}/");
    }
    println!("\n{DIM}It signs in any name, with no password. Ctrl-C stops it.{DIM:#}");
}
