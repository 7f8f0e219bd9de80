//! What `doctor` should say about the server and the URI.

use std::net::IpAddr;

use mongodb::{
    bson::doc,
    options::{Acknowledgment, ServerAddress, Tls},
};

use super::{layout::Layout, link::Link, options::Options, upkeep::missing};
use crate::store::{Finding, Kind};

pub(super) async fn findings(link: &Link, layout: &Layout, kinds: &[Kind]) -> Vec<Finding> {
    let options = &link.options;
    let mut findings = Vec::from_iter(connection(options));
    findings.extend(durability(link).await);
    let lacking = missing(link, layout, kinds).await.unwrap_or_default();
    if !lacking.is_empty() {
        let names = lacking.iter().map(|(collection, field)| format!("{collection}.{field}"));
        findings.push(Finding::risk(
            format!("there is no index on {}", names.collect::<Vec<_>>().join(", ")),
            "a logout or a sweep reads a whole collection",
            "run `sessionary migrate`",
        ));
    }
    let unused = options.unused.iter().map(|why| format!("in {}, {why}", options.setting));
    findings.extend(unused.map(Finding::note));
    findings
}

fn connection(Options { client, setting, .. }: &Options) -> Option<Finding> {
    let is_local = |address: &ServerAddress| match address {
        ServerAddress::Tcp { host, .. } => {
            host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        }
        _ => true,
    };
    match &client.tls {
        Some(Tls::Enabled(tls)) if tls.allow_invalid_certificates == Some(true) => {
            Some(Finding::risk(
                "MongoDB's certificate is not verified",
                "whoever is on the way can pose as it, and read or forge sessions",
                format!(
                    "give {setting} a tlsCAFile, and no tlsInsecure or tlsAllowInvalidCertificates"
                ),
            ))
        }
        Some(Tls::Enabled(_)) => None,
        _ if client.hosts.iter().all(is_local) => None,
        _ => Some(Finding::risk(
            "the connection to MongoDB is not encrypted",
            "whoever is on the way can read or forge sessions",
            format!("add tls=true to {setting}"),
        )),
    }
}

async fn durability(link: &Link) -> Option<Finding> {
    let concern = link.options.client.write_concern.as_ref()?;
    let hello = link.database.run_command(doc! { "hello": 1 }).await.ok()?;
    let is_replicated = hello.contains_key("setName") || hello.get_str("msg").is_ok();
    let is_majority = concern.w == Some(Acknowledgment::Majority);
    let (fact, event) = if is_replicated && concern.w == Some(Acknowledgment::Nodes(1)) {
        ("a write is acknowledged by the primary alone", "a failover")
    } else if !concern.journal.unwrap_or(is_majority) {
        ("a write is acknowledged before it is in the journal", "a crash")
    } else {
        return None;
    };
    let cure = format!("take w and journal out of {}", link.options.setting);
    Some(Finding::risk(fact, format!("{event} can undo it, and a logout too"), cure))
}
