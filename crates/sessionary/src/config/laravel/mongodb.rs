//! A connection of laravel-mongodb's.

use super::{node::Node, resolver::Resolver};
use crate::config::php::{Key, Value};

/// Settles the connection called `name`, or `mongodb`, and returns its collections' prefix.
pub(super) fn connection(resolver: &mut Resolver<'_>, config: &Node, name: Option<&str>) -> Node {
    resolver.driver = Some("mongodb");
    let name = name.unwrap_or("mongodb");
    let connection = config.get("database.connections").at(&Key::from(name));
    if !connection.is_set() {
        return Node::default();
    }
    let options = connection.get("options");
    resolver.is_named = name != "mongodb";
    resolver.require("MONGODB_URI", uri(&connection));
    resolver.require("MONGODB_DATABASE", connection.get("database"));
    resolver.take("MONGODB_USERNAME", options.get("username").or(connection.get("username")));
    resolver.take("MONGODB_PASSWORD", options.get("password").or(connection.get("password")));
    resolver.is_named = false;
    connection.get("prefix")
}

pub(super) fn prefixed(collection: Node, prefix: &Node) -> Node {
    collection.with(prefix, |name, prefix| [prefix, name].concat())
}

/// With the options that PHP gives its client apart. The driver names any that it cannot honour.
fn uri(connection: &Node) -> Node {
    let (dsn, options) = (connection.get("dsn"), connection.get("options"));
    let has_source = dsn.is_set() || options.get("authSource").is_set();
    let options = options.query(|name| match name {
        "database" if !has_source => Some("authSource"),
        "database" | "username" | "password" => None,
        name => Some(name),
    });
    let driver_options = connection.get("driver_options").query(|name| match name {
        "ca_file" => Some("tlsCAFile"),
        "pem_file" => Some("tlsCertificateKeyFile"),
        "driver" | "disableClientPersistence" => None,
        name => Some(name),
    });
    dsn.or(of_hosts(connection)).with(&driver_options, overlay).with(&options, overlay)
}

fn of_hosts(connection: &Node) -> Node {
    let port = connection.get("port").or_value("27017").text();
    let address = |host: &Node| {
        let host = host.text()?;
        Some(if host.contains(':') { host } else { format!("{host}:{}", port.as_ref()?) })
    };
    let host = connection.get("host");
    let hosts = if host.items().is_empty() {
        host.clone().map(|_| address(&host).map(Value::from))
    } else {
        host.joined(address)
    };
    hosts.map(|hosts| Some(format!("mongodb://{}", hosts.text()?).into()))
}

/// `uri` with the options in `query`, in place of its own of the same names.
fn overlay(uri: &str, query: &str) -> String {
    if query.is_empty() {
        return uri.to_owned();
    }
    let name = |option: &str| option.split('=').next().unwrap_or_default().to_lowercase();
    let (address, own) = uri.split_once('?').unwrap_or((uri, ""));
    let is_kept = |own: &&str| !own.is_empty() && query.split('&').all(|it| name(it) != name(own));
    let options: Vec<_> = own.split('&').filter(is_kept).chain([query]).collect();
    format!("{address}?{}", options.join("&"))
}
