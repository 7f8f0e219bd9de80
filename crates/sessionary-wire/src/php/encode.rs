//! Writes PHP's `serialize` format, numbering back-references afresh.

use std::{collections::HashMap, mem, ops::Range};

use super::decode;
use crate::{
    Array, Custom, Cycle, EncodeError, Enum, Key, Limits, Value,
    limits::{Budget, Exceeded, Extent},
    value::{Id, Identity, Revisions, number},
};

type Result<T = (), E = Exceeded> = std::result::Result<T, E>;

pub(crate) fn encode(
    value: &Value,
    revisions: &Revisions,
    limits: Limits,
) -> Result<Vec<u8>, EncodeError> {
    let expected = value.as_array().map_or(0, Array::len).min(16) * 56;
    let mut writer = Writer::new(expected, revisions, limits);
    writer.value(value)?;
    writer.finish()
}

/// A copy of an array of plain data, with other plain data in the place of some of its values.
pub(crate) struct Patch<'a> {
    original: &'a [u8],
    copied: usize,
    writer: Writer<'a>,
}

impl<'a> Patch<'a> {
    pub(crate) fn new(original: &'a [u8], limits: Limits) -> Result<Self, EncodeError> {
        static NO_REVISIONS: Revisions = Revisions::new();
        let mut writer = Writer::new(original.len() + 64, &NO_REVISIONS, limits);
        writer.budget.enter()?;
        Ok(Self { original, copied: 0, writer })
    }

    /// `place` must come after those of earlier calls.
    pub(crate) fn replace(&mut self, place: Range<usize>, new: &Value) -> Result<(), EncodeError> {
        self.writer.out.extend_from_slice(&self.original[self.copied..place.start]);
        self.copied = place.end;
        Ok(self.writer.value(new)?)
    }

    pub(crate) fn finish(mut self) -> Result<Vec<u8>, EncodeError> {
        self.writer.out.extend_from_slice(&self.original[self.copied..]);
        self.writer.finish()
    }
}

struct Writer<'a> {
    out: Vec<u8>,
    budget: Budget,
    /// The number of the last value that was begun.
    slot: usize,
    shared: Option<Box<Shared>>,
    revisions: &'a Revisions,
    /// Whether this is inside something that was read again from its source.
    reviving: bool,
}

/// Book-keeping that plain data never needs.
#[derive(Default)]
struct Shared {
    written: HashMap<Name, Written>,
    /// The targets of cycles, by document, for those that had to be read again.
    revived: HashMap<u64, HashMap<Id, Value>>,
}

/// Something that is written once and pointed to afterwards.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Name {
    Node(Id),
    Case(Enum),
}

#[derive(Clone, Copy)]
struct Written {
    slot: usize,
    revision: u64,
    /// Nothing while it is still being written: a cycle does not expand.
    extent: Extent,
}

impl<'a> Writer<'a> {
    fn new(expected: usize, revisions: &'a Revisions, limits: Limits) -> Self {
        let (out, budget) = (Vec::with_capacity(expected), Budget::new(limits));
        Self { out, budget, slot: 0, shared: None, revisions, reviving: false }
    }

    fn finish(self) -> Result<Vec<u8>, EncodeError> {
        self.budget.fit(self.out.len())?;
        Ok(self.out)
    }

    fn value(&mut self, value: &Value) -> Result {
        self.budget.fit(self.out.len())?;
        match value {
            Value::String(_) | Value::Int(_) => {
                self.slot += 1;
                self.scalar(value)
            }
            Value::Cycle(cycle) => self.cycle(cycle),
            Value::Enum(case) => self.once(Name::Case(case.clone()), 0, value),
            _ => {
                let value = self.current(value);
                match value.node().map(|node| node.identity) {
                    Some(Identity { id, revision }) => self.once(Name::Node(id), revision, value),
                    None => self.in_full(value),
                }
            }
        }
    }

    #[inline]
    fn current<'v>(&self, value: &'v Value) -> &'v Value
    where
        'a: 'v,
    {
        match value.node() {
            Some(node) if self.reviving => self.revisions.get(&node.identity.id).unwrap_or(value),
            _ => value,
        }
    }

    fn in_full(&mut self, value: &Value) -> Result {
        if let Value::Reference(reference) = value {
            return self.value(&reference.0.value);
        }
        self.slot += 1;
        match value {
            Value::Typed(_) => self.scalar(value.untyped()),
            Value::Array(array) => {
                self.out.push(b'a');
                self.entries(array)
            }
            Value::Object(object) => {
                self.quoted(b'O', object.class())?;
                self.entries(object.members())
            }
            Value::Custom(custom) => self.custom(custom),
            _ => self.scalar(value),
        }
    }

    fn scalar(&mut self, value: &Value) -> Result {
        match value {
            Value::String(bytes) => self.quoted(b's', bytes)?,
            Value::Enum(case) => self.quoted(b'E', &case.0)?,
            Value::Int(int) => self.number(b'i', *int),
            Value::Bool(bool) => self.number(b'b', u8::from(*bool)),
            Value::Float(float) if float.is_finite() => {
                self.out.extend_from_slice(b"d:");
                number::write_float(&mut self.out, *float, b'E');
            }
            Value::Float(f64::INFINITY) => self.out.extend_from_slice(b"d:INF"),
            Value::Float(f64::NEG_INFINITY) => self.out.extend_from_slice(b"d:-INF"),
            Value::Float(_) => self.out.extend_from_slice(b"d:NAN"),
            _ => self.out.push(b'N'),
        }
        self.out.push(b';');
        Ok(())
    }

    #[inline]
    fn number(&mut self, tag: u8, number: impl itoa::Integer) {
        self.out.extend_from_slice(&[tag, b':']);
        number::write_int(&mut self.out, number);
    }

    #[inline(always)]
    fn quoted(&mut self, tag: u8, bytes: &[u8]) -> Result {
        self.budget.fit(bytes.len())?;
        self.out.extend_from_slice(&[tag, b':']);
        self.size(bytes.len());
        self.out.extend_from_slice(b":\"");
        self.out.extend_from_slice(bytes);
        self.out.push(b'"');
        Ok(())
    }

    #[inline(always)]
    fn size(&mut self, size: usize) {
        match u8::try_from(size) {
            Ok(size @ 0..10) => self.out.push(b'0' + size),
            Ok(size @ 10..100) => self.out.extend_from_slice(&[b'0' + size / 10, b'0' + size % 10]),
            _ => number::write_int(&mut self.out, size),
        }
    }

    fn entries(&mut self, array: &Array) -> Result {
        self.budget.enter()?;
        self.out.push(b':');
        self.size(array.len());
        self.out.extend_from_slice(b":{");
        for (key, value) in array.entries() {
            match key {
                Key::Int(int) => self.number(b'i', *int),
                Key::String(bytes) => self.quoted(b's', bytes)?,
            }
            self.out.push(b';');
            self.value(value)?;
        }
        self.out.push(b'}');
        self.budget.leave();
        Ok(())
    }

    fn custom(&mut self, custom: &Custom) -> Result {
        self.budget.enter()?;
        self.quoted(b'C', custom.class())?;
        let start = self.out.len();
        for (index, (_, part)) in custom.parts().entries().enumerate() {
            match part {
                Value::String(literal) if index % 2 == 0 => self.out.extend_from_slice(literal),
                value => self.value(value)?,
            }
        }
        let length = format!(":{}:{{", self.out.len() - start);
        self.out.splice(start..start, length.bytes());
        self.out.push(b'}');
        self.budget.leave();
        Ok(())
    }

    /// Writes `value` the first time that `name` is met, and a pointer to it from then on.
    fn once(&mut self, name: Name, revision: u64, value: &Value) -> Result {
        let variable = matches!(value, Value::Reference(_));
        if let Some(written) = self.written(&name).filter(|written| written.revision == revision) {
            return self.pointer(written, variable);
        }
        // What is written as `R:` takes no slot, so there would be nothing to point to.
        if let Value::Reference(reference) = value
            && is_variable(&reference.0.value)
        {
            return self.in_full(value);
        }
        let mut written = Written { slot: self.slot + 1, revision, extent: Extent::default() };
        self.remember(name.clone(), written);
        let mark = self.budget.start(self.out.len());
        self.in_full(value)?;
        written.extent = self.budget.finish(mark, self.out.len());
        self.remember(name, written);
        Ok(())
    }

    fn pointer(&mut self, target: Written, variable: bool) -> Result {
        self.slot += usize::from(!variable);
        self.number(if variable { b'R' } else { b'r' }, target.slot);
        self.out.push(b';');
        self.budget.repeat(target.extent)
    }

    fn cycle(&mut self, cycle: &Cycle) -> Result {
        match self.written(&Name::Node(cycle.target)) {
            Some(written) => self.pointer(written, cycle.target.variable),
            None => {
                let target = self.revive(cycle);
                let outer = mem::replace(&mut self.reviving, true);
                let written = self.value(&target);
                self.reviving = outer;
                written
            }
        }
    }

    fn revive(&mut self, Cycle { target, source }: &Cycle) -> Value {
        let documents = &mut self.shared.get_or_insert_default().revived;
        let read = || decode::targets(source, target.document);
        let targets = documents.entry(target.document).or_insert_with(read);
        targets.get(target).cloned().unwrap_or_default()
    }

    fn written(&self, name: &Name) -> Option<Written> {
        self.shared.as_ref()?.written.get(name).copied()
    }

    fn remember(&mut self, name: Name, written: Written) {
        self.shared.get_or_insert_default().written.insert(name, written);
    }
}

fn is_variable(value: &Value) -> bool {
    match value {
        Value::Reference(_) => true,
        Value::Cycle(cycle) => cycle.target.variable,
        _ => false,
    }
}
