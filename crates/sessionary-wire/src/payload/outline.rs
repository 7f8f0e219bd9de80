//! A payload that is decoded one top-level key at a time.
//!
//! Most requests want a key or two of their session, and change at most a few. So plain data is only
//! checked and divided when it is read, and what was not changed is copied when it is written.

use std::{mem, ops::Range, sync::OnceLock};

use bytes::Bytes;

use super::Peek;
use crate::{
    Array, EncodeError, Key, Limits, Value,
    php::{self, Cursor, DEEPEST},
    value::{KeyRef, SMALL},
};

#[derive(Clone)]
pub(super) struct Outline {
    input: Bytes,
    limits: Limits,
    /// Where the closing brace ends.
    end: usize,
    parts: Vec<Part>,
    /// The [`KeyRef::bit`] of every name.
    bits: u64,
    whole: OnceLock<Array>,
}

/// One top-level entry.
#[derive(Clone)]
struct Part {
    name: Range<u32>,
    /// Where the value ends. It starts after the name's `";`.
    end: u32,
    sign: u16,
    /// If the value is an array, the [`KeyRef::bit`] of every key that it was read with.
    bits: u64,
    is_changed: bool,
    /// In a box, for few are ever decoded, and every lookup goes through all the parts.
    value: OnceLock<Box<Value>>,
}

impl Outline {
    /// `None` unless `input` is a small map of plain data, within the limits.
    pub(super) fn of(input: &Bytes, limits: Limits) -> Option<Self> {
        let (size, levels) = bounds(input, limits)?;
        let position = |cursor: Cursor<'_>| size - cursor.0.len() as u32;

        let mut cursor = Cursor(input);
        let length = cursor.array().filter(|length| *length <= SMALL)?;
        let (mut parts, mut bits) = (Vec::<Part>::with_capacity(length), 0);
        for _ in 0..length {
            let key @ KeyRef::String(name) = cursor.key()? else { return None };
            if bits & key.bit() != 0 && parts.iter().any(|part| part.name(input) == name) {
                return None;
            }
            bits |= key.bit();
            let (sign, name_end) = (sign(name), position(cursor) - 2);
            let name = name_end - name.len() as u32..name_end;
            let bits = cursor.skip_noting_keys(levels)?;
            let (end, value) = (position(cursor), OnceLock::new());
            parts.push(Part { name, end, sign, bits, is_changed: false, value });
        }
        cursor.eat(b"}")?;
        let (end, whole) = (position(cursor) as usize, OnceLock::new());
        Some(Self { input: input.clone(), limits, end, parts, bits, whole })
    }

    /// Becomes the outline of `input`, if that differs only in the parts that were changed. After
    /// `None` it is of no use.
    pub(super) fn follow(&mut self, input: &Bytes) -> Option<()> {
        let (size, levels) = bounds(input, self.limits)?;
        // Up to `checked` in the old input, all has been found in the new one, `shift` further on.
        let (mut rest, mut checked, mut shift) = (Cursor(input), 0, 0_u32);
        for part in &mut self.parts {
            let (old, moved) = (part.text(), |at: u32| at.wrapping_add(shift));
            (part.name, part.end) = (moved(part.name.start)..moved(part.name.end), moved(part.end));
            // It would keep the old input alive.
            part.value.take();
            if mem::take(&mut part.is_changed) {
                rest.0 = rest.0.strip_prefix(&self.input[checked..old.start])?;
                part.bits = rest.skip_noting_keys(levels)?;
                part.end = size - rest.0.len() as u32;
                (checked, shift) = (old.end, part.end.wrapping_sub(old.end as u32));
            }
        }
        self.end = input.len() - rest.0.strip_prefix(&self.input[checked..self.end])?.len();
        self.whole.take();
        self.input = input.clone();
        Some(())
    }

    pub(super) fn get(&self, key: KeyRef<'_>) -> Option<&Value> {
        self.position(key).map(|index| self.value(&self.parts[index]))
    }

    pub(super) fn peek(&self, key: KeyRef<'_>) -> Option<Peek<'_>> {
        let part = &self.parts[self.position(key)?];
        Some(match part.value.get() {
            Some(value) => Peek::at(value),
            None => Peek::stored(Cursor(self.input.get(part.text())?), part.bits),
        })
    }

    #[inline]
    pub(super) fn names(outline: Option<&Self>) -> impl Iterator<Item = &[u8]> {
        let (parts, input) = outline.map_or((&[][..], &[][..]), |it| (&it.parts, &it.input));
        parts.iter().map(move |part| part.name(input))
    }

    pub(super) fn changed(&self) -> impl Iterator<Item = (Key, &Value)> {
        self.parts
            .iter()
            .filter(|part| part.is_changed)
            .map(|part| (self.key(part), self.value(part)))
    }

    /// The value under `key`, to be changed into other plain data.
    pub(super) fn get_mut(&mut self, key: KeyRef<'_>) -> Option<&mut Value> {
        let index = self.position(key)?;
        self.value(&self.parts[index]);
        self.whole.take();
        let part = &mut self.parts[index];
        part.is_changed = true;
        part.value.get_mut().map(|value| &mut **value)
    }

    pub(super) fn whole(&self) -> &Array {
        let entry = |part: &Part| (self.key(part), self.value(part).clone());
        self.whole.get_or_init(|| self.parts.iter().map(entry).collect())
    }

    /// `None` under other limits than those that the input was checked against.
    pub(super) fn encode(&self, limits: Limits) -> Option<Result<Vec<u8>, EncodeError>> {
        (limits == self.limits).then(|| {
            let mut patch = php::Patch::new(&self.input[..self.end], limits)?;
            for part in self.parts.iter().filter(|part| part.is_changed) {
                patch.replace(part.text(), self.value(part))?;
            }
            patch.finish()
        })
    }

    #[inline(always)]
    fn position(&self, key: KeyRef<'_>) -> Option<usize> {
        let KeyRef::String(name) = key else { return None };
        let sign = Some(sign(name)).filter(|_| self.bits & key.bit() != 0)?;
        self.parts.iter().position(|part| part.sign == sign && part.name(&self.input) == name)
    }

    fn key(&self, part: &Part) -> Key {
        Key::String(self.input.slice_ref(part.name(&self.input)))
    }

    fn value<'a>(&self, part: &'a Part) -> &'a Value {
        part.value.get_or_init(|| {
            let text = Cursor(&self.input[part.text()]);
            Box::new(match (text.string(), text.int()) {
                (Some(string), _) => self.input.slice_ref(string).into(),
                (_, Some(int)) => int.into(),
                // It was checked under the same limits, so this cannot fail.
                _ => Value::from_php(self.input.slice_ref(text.0), self.limits).unwrap_or_default(),
            })
        })
    }
}

impl Part {
    #[inline]
    fn name<'a>(&self, input: &'a [u8]) -> &'a [u8] {
        &input[self.name.start as usize..self.name.end as usize]
    }

    /// Where the value is written.
    #[inline]
    fn text(&self) -> Range<usize> {
        self.name.end as usize + 2..self.end as usize
    }
}

/// The size of an input that is within `limits`, and how many arrays each of its parts may nest.
fn bounds(input: &[u8], limits: Limits) -> Option<(u32, usize)> {
    let size = u32::try_from(input.len()).ok().filter(|_| input.len() <= limits.max_bytes)?;
    Some((size, limits.max_depth.min(DEEPEST).checked_sub(1)?))
}

/// Tells most names apart without a look at the input.
#[inline]
fn sign(name: &[u8]) -> u16 {
    u16::from_le_bytes([name.len() as u8, name.last().copied().unwrap_or_default()])
}

/// Whether `value` can be written without knowing what else the payload holds, and has at most
/// `levels` arrays inside one another. It looks at no more than `patience` values, because arrays can
/// share their entries and so be of any size.
pub(super) fn is_plain(value: &Value, levels: usize, patience: &mut u8) -> bool {
    let Some(left) = patience.checked_sub(1) else { return false };
    *patience = left;
    match value {
        Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::String(_) => true,
        Value::Typed(_) => true,
        Value::Array(array) => {
            levels > 0 && array.entries().all(|(_, value)| is_plain(value, levels - 1, patience))
        }
        _ => false,
    }
}
