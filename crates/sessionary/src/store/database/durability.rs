//! Whether a commit outlasts a crash, by the server's own settings.

use super::{dialect::Dialect, engine::Link};
use crate::store::Finding;

const LATEST: &str = "a crash can undo the latest logins and logouts";
const ALL: &str = "a crash signs everybody out";

/// `tables` are the names of those with sessions and marks.
pub(super) async fn findings(link: &dyn Link, tables: [&str; 2]) -> Vec<Finding> {
    let (dialect, mut findings) = (link.dialect(), Vec::new());
    // Each setting, its value if that is unsafe, and the safe one.
    let settings: &[_] = match dialect {
        Dialect::Sqlite => return findings,
        Dialect::Postgres => &[("synchronous_commit", "off", "on"), ("fsync", "off", "on")],
        Dialect::MySql => &[
            ("innodb_flush_log_at_trx_commit", "0", "1"),
            ("innodb_flush_log_at_trx_commit", "2", "1"),
        ],
    };
    for (name, lax, safe) in settings {
        let value = match dialect {
            Dialect::MySql => format!("@@{name}"),
            _ => format!("current_setting('{name}')"),
        };
        if ask(link, &value, None).await.as_deref() == Some(lax) {
            let fact = format!("the database has {name}={lax}");
            findings.push(Finding::risk(fact, LATEST, format!("set it to {safe}")));
        }
    }
    for table in tables {
        findings.extend(storage(link, table).await);
    }
    findings
}

async fn storage(link: &dyn Link, table: &str) -> Option<Finding> {
    if link.dialect() == Dialect::Postgres {
        let question = "(SELECT relpersistence FROM pg_class WHERE oid = to_regclass($1))";
        let is_unlogged = ask(link, question, Some(&Dialect::Postgres.quote(table))).await? == "u";
        let cure = format!("run ALTER TABLE {table} SET LOGGED");
        return is_unlogged.then(|| Finding::risk(format!("`{table}` is unlogged"), ALL, cure));
    }
    let question = "(SELECT engine FROM information_schema.tables WHERE ? = \
                    IF(table_schema = DATABASE(), table_name, CONCAT(table_schema, '.', table_name)))";
    let engine = ask(link, question, Some(table)).await?;
    let loss = match engine.as_str() {
        "MEMORY" => ALL,
        "MyISAM" => LATEST,
        _ => return None,
    };
    let cure = format!("run ALTER TABLE {table} ENGINE = InnoDB");
    Some(Finding::risk(format!("`{table}` has the engine {engine}"), loss, cure))
}

/// The value of an expression as text, if the server will say.
async fn ask(link: &dyn Link, expression: &str, argument: Option<&str>) -> Option<String> {
    let dialect = link.dialect();
    let mut args = dialect.args();
    if let Some(argument) = argument {
        args.text(argument);
    }
    let sql = format!("SELECT {}, {}", dialect.as_number("0"), dialect.as_text(expression));
    Some(link.read(args.statement(sql)).await.ok()?.first()?.text(0).into_owned())
}
