//! What a table's columns can hold. Apps change them, and so have Laravel's own migrations.

use super::{
    dialect::{Args, Dialect},
    engine::Link,
};
use crate::store::StoreError;

/// Room in a MySQL packet for all but the old and the new payload.
const PACKET_MARGIN: usize = 8192;

pub(super) struct Column {
    pub(super) name: String,
    /// Its type as the database spells it, in lower case.
    pub(super) declared: String,
    /// How many characters fit.
    pub(super) width: usize,
    dialect: Dialect,
    is_unicode: bool,
}

/// The columns of `table`; none if there is no such table.
pub(super) async fn describe(link: &dyn Link, table: &str) -> Result<Vec<Column>, StoreError> {
    let dialect = link.dialect();
    let mut args = dialect.args();
    let (schema, bare) = table.split_once('.').unwrap_or(("", table));
    let sql = match dialect {
        Dialect::Sqlite => {
            format!("SELECT 0, name, type FROM pragma_table_info({})", args.text(bare))
        }
        Dialect::Postgres => format!(
            "SELECT atttypmod::bigint - 4, attname::text, format_type(atttypid, NULL) \
             FROM pg_attribute WHERE attrelid = to_regclass({}) AND attnum > 0 AND NOT attisdropped",
            args.text(dialect.quote(table))
        ),
        Dialect::MySql => format!(
            "SELECT CAST(LEAST(character_maximum_length, @@max_allowed_packet DIV 2 - {}) AS SIGNED), \
             column_name, column_type, character_set_name FROM information_schema.columns \
             WHERE table_schema = COALESCE(NULLIF({}, ''), DATABASE()) AND table_name = {}",
            PACKET_MARGIN / 2,
            args.text(schema),
            args.text(bare)
        ),
    };
    let rows = link.read(args.statement(sql)).await?;
    let columns = rows.iter().map(|row| Column {
        name: row.text(0).to_lowercase(),
        declared: row.text(1).to_lowercase(),
        width: usize::try_from(row.number).ok().filter(|width| *width > 0).unwrap_or(usize::MAX),
        dialect,
        is_unicode: matches!(&*row.text(2), "" | "utf8mb4"),
    });
    Ok(columns.collect())
}

impl Column {
    /// The least and the greatest value of an integer column.
    pub(super) fn range(&self) -> Option<(i64, i64)> {
        let bits = match self.declared.split(['(', ' ']).next()? {
            "bigint" | "numeric" | "decimal" => 64,
            "int" | "integer" if self.dialect == Dialect::Sqlite => 64,
            "int" | "integer" => 32,
            "mediumint" => 24,
            "smallint" => 16,
            "tinyint" => 8,
            _ => return None,
        };
        let greatest = i64::MAX >> (64 - bits);
        Some(if self.declared.contains("unsigned") {
            (0, greatest.saturating_mul(2).saturating_add(1))
        } else {
            (-greatest - 1, greatest)
        })
    }

    /// Binds `id`, unless the column would refuse it or turn it into another.
    pub(super) fn bind_id(&self, args: &mut Args, id: &str) -> Option<String> {
        let Some((least, greatest)) = self.range() else {
            let fits = match &*self.declared {
                "uuid" => is_uuid(id),
                _ => id.chars().count() <= self.width && id.chars().all(|c| self.accepts(c)),
            };
            return fits.then(|| self.bind_text(args, id));
        };
        match id.parse::<i64>() {
            Ok(number) if number.to_string() == id && (least..=greatest).contains(&number) => {
                Some(args.int(number))
            }
            // SQLite keeps text in any column, unless it reads as a number.
            _ if self.dialect == Dialect::Sqlite && id.trim().parse::<f64>().is_err() => {
                Some(args.text(id))
            }
            _ => None,
        }
    }

    /// Whether [`bind_id`](Self::bind_id) takes `id`.
    pub(super) fn holds(&self, id: &str) -> bool {
        self.bind_id(&mut self.dialect.args(), id).is_some()
    }

    pub(super) fn bind_text(&self, args: &mut Args, text: &str) -> String {
        self.cast(&args.text(self.fitted(text)))
    }

    /// As much of `text` as fits. An odd `User-Agent` is no reason to lose a session.
    pub(super) fn fitted(&self, text: &str) -> String {
        text.chars().take(self.width).map(|c| if self.accepts(c) { c } else { '?' }).collect()
    }

    /// An expression of text, as one that can be assigned to this column.
    pub(super) fn cast(&self, text: &str) -> String {
        match (self.dialect, &*self.declared) {
            (Dialect::Postgres, kind @ ("uuid" | "inet")) => format!("CAST({text} AS {kind})"),
            (Dialect::Postgres, _) if self.range().is_some() => self.dialect.as_number(text),
            _ => text.to_owned(),
        }
    }

    fn accepts(&self, character: char) -> bool {
        character != '\0' && (self.is_unicode || character.is_ascii())
    }
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit())
}
