//! The tokens of PHP's `serialize` format: everything that does not nest.

use std::sync::Arc;

use bytes::Bytes;

use crate::{DecodeError, Enum, Key, Value, value::number};

type Result<T> = std::result::Result<T, DecodeError>;

pub(super) struct Scanner<'a> {
    input: &'a Bytes,
    /// The part of the input that may be read. It ends early inside a `C:` object.
    pub(super) window: &'a [u8],
    pub(super) at: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(input: &'a Bytes) -> Self {
        Self { input, window: input, at: 0 }
    }

    #[inline]
    pub(super) fn rest(&self) -> &'a [u8] {
        self.window.get(self.at..).unwrap_or_default()
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<u8> {
        self.window.get(self.at).copied()
    }

    pub(super) fn malformed(&self, expected: &'static str) -> DecodeError {
        DecodeError::Malformed { offset: self.at, expected }
    }

    /// The input from `start` up to here.
    #[inline]
    pub(super) fn since(&self, start: usize) -> Bytes {
        self.input.slice(start..self.at)
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token.as_bytes());
        if found {
            self.at += token.len();
        }
        found
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, token: &'static str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.malformed(token)) }
    }

    /// `:<digits>`, as lengths, counts and slot numbers are written.
    #[inline]
    pub(super) fn size(&mut self) -> Result<usize> {
        self.expect(":")?;
        let size = self.digits().and_then(|digits| digits.try_into().ok());
        size.ok_or_else(|| self.malformed("a length"))
    }

    /// `:<length>:"<bytes>"`
    #[inline(always)]
    pub(super) fn quoted(&mut self) -> Result<Bytes> {
        let length = self.size()?;
        self.expect(":\"")?;
        if self.rest().get(length) != Some(&b'"') {
            return Err(self.malformed("a string of the stated length"));
        }
        self.at += length + 1;
        Ok(self.input.slice(self.at - length - 1..self.at - 1))
    }

    /// A whole `s:<length>:"<bytes>";` of under 1,000 bytes, which is what most of a session is.
    /// Anything else, and any fault, is left to the methods that can say what they expected.
    #[inline(always)]
    pub(super) fn short_string(&mut self) -> Option<Bytes> {
        let digit = |byte: u8| byte.is_ascii_digit().then(|| usize::from(byte - b'0'));
        let rest = self.rest();
        let (head, length) = match *rest {
            [b's', b':', a, b':', b'"', ..] => (5, digit(a)?),
            [b's', b':', a, b, b':', b'"', ..] => (6, digit(a)? * 10 + digit(b)?),
            [b's', b':', a, b, c, b':', b'"', ..] => {
                (7, digit(a)? * 100 + digit(b)? * 10 + digit(c)?)
            }
            _ => return None,
        };
        let [b'"', b';', ..] = rest.get(head + length..)? else {
            return None;
        };
        let start = self.at + head;
        self.at = start + length + 2;
        Some(self.input.slice(start..start + length))
    }

    pub(super) fn key(&mut self) -> Result<Key> {
        let key = if self.eat("s") {
            Key::String(self.quoted()?)
        } else if self.eat("i") {
            Key::Int(self.int()?)
        } else {
            return Err(self.malformed("a key"));
        };
        self.expect(";")?;
        Ok(key)
    }

    pub(super) fn scalar(&mut self) -> Result<Value> {
        let value = if self.eat("s") {
            Value::String(self.quoted()?)
        } else if self.eat("i") {
            Value::Int(self.int()?)
        } else if self.eat("N") {
            Value::Null
        } else if self.eat("b:0") {
            Value::Bool(false)
        } else if self.eat("b:1") {
            Value::Bool(true)
        } else if self.eat("d:") {
            Value::Float(self.float()?)
        } else if self.eat("E") {
            Value::Enum(self.case()?)
        } else {
            return Err(self.malformed("a value"));
        };
        self.expect(";")?;
        Ok(value)
    }

    #[inline]
    fn digits(&mut self) -> Option<u64> {
        let start = self.at;
        let mut number = 0_u64;
        while let Some(digit @ b'0'..=b'9') = self.peek() {
            number = number.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
            self.at += 1;
        }
        (self.at > start).then_some(number)
    }

    fn int(&mut self) -> Result<i64> {
        self.expect(":")?;
        let int = if self.eat("-") {
            self.digits().and_then(|digits| 0_i64.checked_sub_unsigned(digits))
        } else {
            self.eat("+");
            self.digits().and_then(|digits| digits.try_into().ok())
        };
        int.ok_or_else(|| self.malformed("a 64-bit integer"))
    }

    fn float(&mut self) -> Result<f64> {
        let text = self.rest().split(|byte| *byte == b';').next().unwrap_or_default();
        let float = match text {
            b"INF" => f64::INFINITY,
            b"-INF" => f64::NEG_INFINITY,
            b"NAN" => f64::NAN,
            _ => number::parse_float(text).ok_or_else(|| self.malformed("a float"))?,
        };
        self.at += text.len();
        Ok(float)
    }

    fn case(&mut self) -> Result<Enum> {
        let name = self.quoted()?;
        if !name.contains(&b':') {
            return Err(self.malformed("an enum and its case"));
        }
        Ok(Enum(Arc::new(name)))
    }
}
