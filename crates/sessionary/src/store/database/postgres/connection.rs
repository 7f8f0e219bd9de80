//! One connection to PostgreSQL, or to a pooler before it.

use std::{collections::HashMap, error::Error, fmt, net::SocketAddr, path::PathBuf};

use bytes::BytesMut;
use tokio_postgres::{
    Client,
    tls::MakeTlsConnect,
    types::{FromSql, IsNull, ToSql, Type, to_sql_checked},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::errors::convert;
use crate::store::{
    database::{
        dialect::{Arg, Dialect, Statement},
        engine::{Engine, Row},
        pool::Dial,
    },
    net::{self, Pump, Stream},
};

/// A sweep's statements differ in length, and would add up without end.
const MOST_PREPARED: usize = 100;

type Failure = Box<dyn Error + Send + Sync>;

pub(super) struct Dialer {
    pub(super) login: tokio_postgres::Config,
    pub(super) tls: MakeRustlsConnect,
    /// The name that the certificate must have, and where to go for it.
    pub(super) host: String,
    pub(super) address: String,
    pub(super) port: u16,
    pub(super) socket: Option<PathBuf>,
    pub(super) says_pooled: bool,
}

/// How a connection gets to the server. A pooler may give each statement to another of its own
/// connections, where a prepared statement's name means nothing, or something else.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Direct,
    Relayed,
    /// Through a socket, or a NAT that keeps ports.
    Unknown,
}

pub(super) struct Connection {
    client: Client,
    pub(super) route: Route,
    prepared: HashMap<String, tokio_postgres::Statement>,
    _pump: Pump,
}

impl Dial for Dialer {
    type Connection = Connection;

    async fn dial(&self) -> sqlx::Result<Connection> {
        if let Some(path) = &self.socket {
            return self.start(net::unix(path).await?, None).await;
        }
        let stream = net::tcp(&self.address, self.port).await?;
        let own_end = stream.local_addr()?;
        self.start(stream, Some(own_end)).await
    }
}

impl Dialer {
    async fn start<S: Stream + 'static>(
        &self,
        stream: S,
        own_end: Option<SocketAddr>,
    ) -> sqlx::Result<Connection> {
        let Ok(tls) = MakeTlsConnect::<S>::make_tls_connect(&mut self.tls.clone(), &self.host);
        let (client, pump) = self.login.connect_raw(stream, tls).await.map_err(convert)?;
        let (prepared, _pump) = (HashMap::new(), Pump::start(pump));
        let route = if self.says_pooled { Route::Relayed } else { route(&client, own_end).await? };
        Ok(Connection { client, route, prepared, _pump })
    }
}

/// The connection is direct if the server sees the same end of it as we do.
async fn route(client: &Client, own_end: Option<SocketAddr>) -> sqlx::Result<Route> {
    let question = "SELECT inet_client_addr(), inet_client_port()::bigint";
    let row = match client.query_typed_one(question, &[]).await {
        Ok(row) => row,
        // Other servers speak PostgreSQL's protocol, and lack these functions.
        Err(error) if error.code().is_some_and(|it| it.code().starts_with(['0', '4'])) => {
            return Ok(Route::Unknown);
        }
        Err(error) => return Err(convert(error)),
    };
    let (address, port) = (row.try_get(0).ok(), row.try_get::<_, i64>(1).ok());
    Ok(match own_end {
        _ if own_end.map(|end| end.port().into()) != port => Route::Relayed,
        Some(end) if address == Some(end.ip()) => Route::Direct,
        _ => Route::Unknown,
    })
}

impl Connection {
    /// `None` where statements must be sent whole each time.
    async fn prepared(
        &mut self,
        statement: &Statement,
    ) -> sqlx::Result<Option<tokio_postgres::Statement>> {
        let sql = statement.sql.as_str();
        if self.route == Route::Direct && !self.prepared.contains_key(sql) {
            if self.prepared.len() == MOST_PREPARED {
                self.prepared.clear();
            }
            let types: Vec<_> = statement.args.iter().map(Arg::postgres_type).collect();
            let prepared = self.client.prepare_typed(sql, &types).await.map_err(convert)?;
            self.prepared.insert(sql.to_owned(), prepared);
        }
        Ok(self.prepared.get(sql).cloned())
    }
}

impl Engine for Connection {
    const DIALECT: Dialect = Dialect::Postgres;

    async fn rows(&mut self, statement: &Statement) -> sqlx::Result<Vec<Row>> {
        let rows = match self.prepared(statement).await? {
            Some(prepared) => self.client.query(&prepared, &values(statement)).await,
            None => self.client.query_typed(statement.sql.as_str(), &typed(statement)).await,
        };
        rows.and_then(|rows| rows.iter().map(row).collect()).map_err(convert)
    }

    async fn count(&mut self, statement: &Statement) -> sqlx::Result<u64> {
        let count = match self.prepared(statement).await? {
            Some(prepared) => self.client.execute(&prepared, &values(statement)).await,
            None => self.client.execute_typed(statement.sql.as_str(), &typed(statement)).await,
        };
        count.map_err(convert)
    }

    async fn answers(&mut self) -> bool {
        self.client.check_connection().await.is_ok()
    }

    async fn hang_up(self) {}
}

fn values(statement: &Statement) -> Vec<&(dyn ToSql + Sync)> {
    statement.args.iter().map(|arg| arg as _).collect()
}

fn typed(statement: &Statement) -> Vec<(&(dyn ToSql + Sync), Type)> {
    statement.args.iter().map(|arg| (arg as _, arg.postgres_type())).collect()
}

fn row(row: &tokio_postgres::Row) -> Result<Row, tokio_postgres::Error> {
    let number = row.try_get::<_, Option<i64>>(0)?.unwrap_or_default();
    let mut texts: [Vec<u8>; 3] = Default::default();
    for (text, index) in texts.iter_mut().zip(1..row.len()) {
        *text = row.try_get::<_, Option<Raw>>(index)?.map(|raw| raw.0).unwrap_or_default();
    }
    Ok(Row { number, texts })
}

/// The bytes of any kind of text.
struct Raw(Vec<u8>);

impl FromSql<'_> for Raw {
    fn from_sql(_: &Type, bytes: &[u8]) -> Result<Self, Failure> {
        Ok(Self(bytes.to_vec()))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

impl Arg {
    fn postgres_type(&self) -> Type {
        match self {
            Self::Int(_) => Type::INT8,
            Self::Text(_) => Type::TEXT,
        }
    }
}

impl ToSql for Arg {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Result<IsNull, Failure> {
        match self {
            Self::Int(number) => number.to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

/// The client logs a statement's values, which are ids and payloads.
impl fmt::Debug for Arg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
