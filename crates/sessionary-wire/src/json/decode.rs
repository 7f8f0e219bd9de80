//! Reads JSON as `json_decode($text, true)` does. Plain ASCII strings are slices of the input.

use bytes::Bytes;

use crate::{
    DecodeError, Key, Limits, Value,
    limits::Budget,
    value::{MapOf, Table, number},
};

type Result<T> = std::result::Result<T, DecodeError>;

pub(crate) fn decode(input: &Bytes, limits: Limits) -> Result<Value> {
    Parser { input, at: 0, budget: Budget::new(limits), is_exact: false }.document()
}

/// Unlike PHP, this marks objects as maps, and refuses a number that it would have to round.
pub(crate) fn decode_exactly(input: &Bytes, limits: Limits) -> Result<Value> {
    Parser { input, at: 0, budget: Budget::new(limits), is_exact: true }.document()
}

struct Parser<'a> {
    input: &'a Bytes,
    at: usize,
    budget: Budget,
    is_exact: bool,
}

impl<'a> Parser<'a> {
    fn document(mut self) -> Result<Value> {
        self.budget.fit(self.input.len())?;
        let value = self.value()?;
        match self.peek() {
            None => Ok(value),
            Some(_) => Err(self.malformed("the end")),
        }
    }

    fn value(&mut self) -> Result<Value> {
        match self.peek() {
            Some(b'{') => self.entries(b'}'),
            Some(b'[') => self.entries(b']'),
            Some(b'"') => self.string().map(Value::String),
            _ => self.word(),
        }
    }

    fn entries(&mut self, close: u8) -> Result<Value> {
        self.budget.enter()?;
        self.at += 1;
        let mut table = Table::default();
        table.map_of = (self.is_exact && close == b'}').then_some(MapOf::Text);
        while !self.eat(close) {
            let key = self.key(close, table.len())?;
            table.insert(key, self.value()?);
        }
        self.budget.leave();
        Ok(Value::Array(table.into()))
    }

    /// Reads up to the value of the entry that follows `count` others.
    fn key(&mut self, close: u8, count: usize) -> Result<Key> {
        if count > 0 && !self.eat(b',') {
            return Err(self.malformed("a comma or a closing bracket"));
        }
        if close == b']' {
            return Ok(Key::Int(count as i64));
        }
        if self.peek() != Some(b'"') {
            return Err(self.malformed("a key"));
        }
        let key = self.string()?;
        if !self.eat(b':') {
            return Err(self.malformed("a colon"));
        }
        Ok(key.into())
    }

    fn string(&mut self) -> Result<Bytes> {
        let rest = self.rest();
        let plain = 1 + super::plain_len(&rest[1..]);
        let mut end = plain;
        loop {
            match rest.get(end) {
                Some(b'"') => break,
                Some(b'\\') => end += 2,
                Some(_) => end += 1,
                None => return Err(self.malformed("a string that ends")),
            }
        }
        let text = if end == plain {
            self.input.slice(self.at + 1..self.at + end)
        } else {
            let text = serde_json::from_slice::<String>(&rest[..=end]);
            text.map_err(|_| self.malformed("a string of Unicode text"))?.into()
        };
        self.at += end + 1;
        Ok(text)
    }

    /// A number or a keyword.
    fn word(&mut self) -> Result<Value> {
        let ends = |byte: &u8| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte);
        let word = self.rest().split(ends).next().unwrap_or_default();
        let value = match word {
            _ if is_number(word) => number::parse(word),
            b"null" => Some(Value::Null),
            b"true" => Some(Value::Bool(true)),
            b"false" => Some(Value::Bool(false)),
            _ => None,
        };
        let value = value.ok_or_else(|| self.malformed("a value"))?;
        if let Value::Float(float) = value
            && self.is_exact
            && !number::is_spelled(float, word)
        {
            return Err(DecodeError::InexactNumber { offset: self.at });
        }
        self.at += word.len();
        Ok(value)
    }

    fn rest(&self) -> &'a [u8] {
        self.input.get(self.at..).unwrap_or_default()
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\t' | b'\n' | b'\r', ..] = self.rest() {
            self.at += 1;
        }
        self.rest().first().copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn malformed(&self, expected: &'static str) -> DecodeError {
        DecodeError::Malformed { offset: self.at, expected }
    }
}

/// Rules out the spellings that Rust reads and JSON does not allow: `+1`, `01`, `.5` and `1.`.
fn is_number(word: &[u8]) -> bool {
    let digits = word.strip_prefix(b"-").unwrap_or(word);
    let mut pieces = digits.split(|byte| *byte == b'.');
    !matches!(digits, [b'0', b'0'..=b'9', ..])
        && pieces.all(|piece| piece.first().is_some_and(u8::is_ascii_digit))
}
