//! PostgreSQL's statements about a list of rows.
//!
//! A list is bound as one text, so that one prepared statement serves every length. Each key is
//! looked up in a subquery of its own: given `IN`, the planner reads all of a table that has a few
//! hundred rows, which takes ten times as long.

use super::{Args, Statement, Table};
use crate::store::{Entry, Write};

/// They stand between the items of a list, and for null.
const SEPARATOR: char = '\n';
const NULL: &str = "\r";

/// Larger sessions gain little from sharing a statement, and would hold it up.
const LARGEST: usize = 16 << 10;

/// The key, the value that is expected, and what each column is to hold.
pub(in crate::store::database) struct Replacement([Option<String>; 7]);

impl Table {
    /// Selects `columns` of the rows of `names` that meet the `rest`, in the order of the names. No
    /// name has a separator, but a prefix may.
    pub(super) fn each<'a>(
        &self,
        args: &mut Args,
        names: impl Iterator<Item = &'a str>,
        columns: &str,
        rest: &str,
    ) -> String {
        let Self { table, key, .. } = self;
        let (names, prefix) = (array(args, names.map(Some)), args.text(&self.prefix));
        format!(
            "SELECT found.* FROM unnest({names}) AS wanted (item), LATERAL \
             (SELECT {columns} FROM {table} WHERE {key} = {prefix} || wanted.item {rest}) AS found"
        )
    }

    /// `None` if this write of a session needs a statement of its own.
    pub(in crate::store::database) fn replacement(
        &self,
        name: &str,
        expected: &Entry,
        new: Write<'_>,
    ) -> Option<Replacement> {
        let client =
            new.client.filter(|_| new.value.len().max(expected.version.len()) <= LARGEST)?;
        let user = match self.column("user_id").zip(new.user) {
            Some((column, user)) => Some(column.holds(user).then(|| user.to_owned())?),
            None => None,
        };
        let fitted = |column, text: &str| Some(self.column(column)?.fitted(text));
        let fields = [
            Some(name.to_owned()),
            Some(str::from_utf8(&expected.version).ok()?.to_owned()),
            Some(self.stored(new.value).ok()?),
            Some(self.time_of(new.expires_at).to_string()),
            user,
            client.address.and_then(|address| fitted("ip_address", &address.to_string())),
            fitted("user_agent", &client.user_agent),
        ];
        let is_plain = |text: &String| !text.contains(SEPARATOR) && text != NULL;
        fields.iter().flatten().all(is_plain).then_some(Replacement(fields))
    }

    /// Writes those of `all` whose rows are as expected and not locked, and selects their indexes.
    pub(in crate::store::database) fn replace_all(&self, all: &[Replacement]) -> Statement {
        let Self { table, key, value, time, .. } = self;
        let mut args = self.dialect.args();
        let list = |field: usize| array(&mut args, all.iter().map(|new| new.0[field].as_deref()));
        let lists = (0..7).map(list).collect::<Vec<_>>().join(", ");
        let details = ["user_id", "ip_address", "user_agent"].into_iter().filter_map(|name| {
            Some(format!(", {name} = {}", self.column(name)?.cast(&format!("fresh.{name}"))))
        });
        let details = details.collect::<String>();
        args.statement(format!(
            "UPDATE {table} AS target \
             SET {value} = fresh.stored, {time} = CAST(fresh.moment AS bigint){details} \
             FROM unnest({lists}) WITH ORDINALITY \
             AS fresh (item, expected, stored, moment, user_id, ip_address, user_agent, place), \
             LATERAL (SELECT 1 FROM {table} WHERE {key} = fresh.item FOR UPDATE SKIP LOCKED) AS free \
             WHERE target.{key} = fresh.item AND target.{value} = fresh.expected \
             RETURNING fresh.place - 2"
        ))
    }
}

/// The array begins with a null, since the text of one empty item would be read as none. The
/// subquery hides its length from the planner, which would otherwise plan anew for each short list.
fn array<'a>(args: &mut Args, items: impl Iterator<Item = Option<&'a str>>) -> String {
    let mut list = NULL.to_owned();
    for item in items {
        list.push(SEPARATOR);
        list += item.unwrap_or(NULL);
    }
    format!("(SELECT string_to_array({}, chr(10), chr(13)))", args.text(list))
}
