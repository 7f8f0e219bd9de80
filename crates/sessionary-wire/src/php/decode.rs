//! Reads PHP's `serialize` format.
//!
//! Most payloads have no back-references and take one pass, which only counts slots. If that pass
//! meets any, a second one keeps the values that they point to.

use std::{
    collections::{BTreeMap, HashMap},
    mem,
    sync::Arc,
};

use bytes::Bytes;

use super::scanner::Scanner;
use crate::{
    Custom, Cycle, DecodeError, Key, Limits, Object, Reference, Value,
    limits::{Budget, Extent},
    value::{Id, Node, Source, Table, unique},
};

type Result<T> = std::result::Result<T, DecodeError>;

/// What PHP's own `Serializable` classes write between their values.
const SEPARATORS: [&str; 5] = ["x:", "m:", ";", ",", ":"];

/// Reads the value that `input` starts with, and tells how many bytes it took.
pub(crate) fn decode(input: &Bytes, limits: Limits) -> Result<(Value, usize)> {
    let mut parser = Parser::new(input, limits, None);
    let value = parser.document(input, limits)?;
    Ok((value, parser.scanner.at))
}

/// Reads a document again for the objects and variables that it points to.
pub(super) fn targets(source: &Source, document: u64) -> HashMap<Id, Value> {
    let mut parser = Parser::new(&source.input, source.limits, Some(document));
    // It was read before under the same limits, so this cannot fail.
    let _ = parser.document(&source.input, source.limits);
    let values = parser.reached.into_values().filter_map(|target| match target {
        Target::Read(value, _) => Some(value),
        Target::Open { .. } => None,
    });
    values
        .flat_map(|value| [value.resolved().clone(), value])
        .filter_map(|value| Some((value.node()?.identity.id, value)))
        .collect()
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    budget: Budget,
    document: Option<u64>,
    /// The number of the last value that was begun.
    slot: usize,
    /// The slots that are pointed to, and whether any pointer is an `R:`.
    wanted: BTreeMap<usize, bool>,
    reached: BTreeMap<usize, Target>,
    /// Set for the second pass.
    source: Option<Arc<Source>>,
}

enum Target {
    Open { object: bool },
    Read(Value, Extent),
}

impl<'a> Parser<'a> {
    fn new(input: &'a Bytes, limits: Limits, document: Option<u64>) -> Self {
        Self {
            scanner: Scanner::new(input),
            budget: Budget::new(limits),
            document,
            slot: 0,
            wanted: BTreeMap::new(),
            reached: BTreeMap::new(),
            source: None,
        }
    }

    fn document(&mut self, input: &Bytes, limits: Limits) -> Result<Value> {
        self.budget.fit(input.len())?;
        let value = self.value()?;
        if self.wanted.is_empty() {
            return Ok(value);
        }
        drop(value);
        self.source = Some(Arc::new(Source { input: input.clone(), limits }));
        (self.scanner.at, self.slot) = (0, 0);
        let value = self.value()?;
        self.budget.fit(input.len())?;
        Ok(value)
    }

    fn value(&mut self) -> Result<Value> {
        if self.scanner.peek() == Some(b'R') {
            return self.pointer(true);
        }
        self.slot += 1;
        if self.source.is_some() && self.wanted.contains_key(&self.slot) {
            return self.target();
        }
        self.plain()
    }

    fn plain(&mut self) -> Result<Value> {
        match self.scanner.peek() {
            Some(b'a') => {
                self.scanner.at += 1;
                self.entries(true)
            }
            Some(b'O' | b'C') => self.object(),
            Some(b'r') => self.pointer(false),
            _ => self.scanner.scalar(),
        }
    }

    /// Reads a value that something points to, and keeps it.
    fn target(&mut self) -> Result<Value> {
        let slot = self.slot;
        let object = matches!(self.scanner.peek(), Some(b'O' | b'C'));
        self.reached.insert(slot, Target::Open { object });
        let mark = self.budget.start(self.scanner.at);
        let value = self.plain()?;
        let extent = self.budget.finish(mark, self.scanner.at);
        Ok(self.keep(slot, value, extent))
    }

    fn keep(&mut self, slot: usize, mut value: Value, extent: Extent) -> Value {
        if self.wanted.get(&slot) == Some(&true) {
            let node = Node::new(self.id(slot, true), Bytes::new(), value);
            value = Value::Reference(Reference(node));
        }
        self.reached.insert(slot, Target::Read(value.clone(), extent));
        value
    }

    /// `R:<slot>;` for a variable, `r:<slot>;` for an object.
    fn pointer(&mut self, variable: bool) -> Result<Value> {
        let dangling = self.scanner.malformed("a back-reference to an earlier value");
        self.scanner.at += 1;
        let slot = self.scanner.size()?;
        self.scanner.expect(";")?;
        let Some(source) = self.source.clone() else {
            if !(1..=self.slot).contains(&slot) {
                return Err(dangling);
            }
            *self.wanted.entry(slot).or_default() |= variable;
            return Ok(Value::Null);
        };
        match self.reached.get(&slot) {
            Some(Target::Open { object }) if variable || *object => {
                Ok(Value::Cycle(Cycle { target: self.id(slot, variable), source }))
            }
            Some(Target::Read(value, extent)) => {
                self.budget.repeat(*extent)?;
                match value.resolved() {
                    _ if variable => Ok(value.clone()),
                    object @ (Value::Object(_)
                    | Value::Custom(_)
                    | Value::Enum(_)
                    | Value::Cycle(_)) => Ok(object.clone()),
                    _ => Err(dangling),
                }
            }
            _ => Err(dangling),
        }
    }

    /// `:<count>:{<key><value>...}`. An object's member names are not coerced.
    fn entries(&mut self, coerce: bool) -> Result<Value> {
        let count = self.open()?;
        let mut table = Table::expecting(count);
        for _ in 0..count {
            if let Some(key) = self.entry(&mut table, coerce)? {
                table.insert(key, self.value()?);
            }
        }
        self.close()?;
        Ok(Value::Array(table.into()))
    }

    /// Adds the next entry if its value is a short string, and otherwise reads only its key. It is
    /// apart from [`entries`](Self::entries) to keep the frames of the recursion small.
    #[inline]
    fn entry(&mut self, table: &mut Table, coerce: bool) -> Result<Option<Key>> {
        let key = match self.scanner.short_string() {
            Some(name) => Key::String(name),
            None => self.scanner.key()?,
        };
        let key = if coerce { key.coerced() } else { key };
        // In the second pass, any value may be one to keep.
        if self.source.is_none()
            && let Some(text) = self.scanner.short_string()
        {
            self.slot += 1;
            table.insert(key, Value::String(text));
            return Ok(None);
        }
        Ok(Some(key))
    }

    #[inline]
    fn open(&mut self) -> Result<usize> {
        let size = self.scanner.size()?;
        self.scanner.expect(":{")?;
        self.budget.enter()?;
        Ok(size)
    }

    #[inline]
    fn close(&mut self) -> Result<()> {
        self.budget.leave();
        self.scanner.expect("}")
    }

    fn object(&mut self) -> Result<Value> {
        let id = self.id(self.slot, false);
        let custom = self.scanner.peek() == Some(b'C');
        self.scanner.at += 1;
        let class = self.scanner.quoted()?;
        let content = if custom { self.custom_data() } else { self.entries(false) };
        content.map(|content| match Node::new(id, class, content) {
            node if custom => Value::Custom(Custom(node)),
            node => Value::Object(Object(node)),
        })
    }

    /// `:<length>:{<data>}`. Data that is not made of serialized values takes no slots.
    fn custom_data(&mut self) -> Result<Value> {
        let length = self.open()?;
        let (start, slot, budget) = (self.scanner.at, self.slot, self.budget);
        let Some(window) = self.scanner.window.get(..start.saturating_add(length)) else {
            return Err(self.scanner.malformed("data of the stated length"));
        };
        let outer = mem::replace(&mut self.scanner.window, window);
        let mut parts = Vec::new();
        let outcome = self.custom_parts(&mut parts);
        (self.scanner.window, self.scanner.at) = (outer, window.len());
        match outcome {
            Err(DecodeError::Malformed { .. }) => {
                (self.slot, self.budget) = (slot, budget);
                self.reached.split_off(&(slot + 1));
                parts = vec![self.scanner.since(start).into()];
            }
            outcome => outcome?,
        }
        self.close().map(|()| Value::Array(parts.into_iter().collect()))
    }

    fn custom_parts(&mut self, parts: &mut Vec<Value>) -> Result<()> {
        loop {
            let start = self.scanner.at;
            while SEPARATORS.iter().any(|separator| self.scanner.eat(separator)) {}
            parts.push(self.scanner.since(start).into());
            if self.scanner.rest().is_empty() {
                return Ok(());
            }
            parts.push(self.value()?);
        }
    }

    fn id(&mut self, slot: usize, variable: bool) -> Id {
        Id { document: *self.document.get_or_insert_with(unique), slot, variable }
    }
}
