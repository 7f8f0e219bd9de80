//! Stepping through plain data in PHP's `serialize` format, without building anything.
//!
//! Plain data is scalars and arrays, as PHP itself writes them. Anything else, and any fault, gives
//! `None` and is left to the decoder, which can say what it expected.

use crate::value::{KeyRef, number};

/// Deeper data is left to the decoder too, so that the recursion here stays short.
pub(crate) const DEEPEST: usize = 16;

/// What is left to read.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    /// The integer that comes next.
    pub(crate) fn int(mut self) -> Option<i64> {
        self.take_int()
    }

    /// The string that comes next.
    pub(crate) fn string(mut self) -> Option<&'a [u8]> {
        self.take_string()
    }

    /// The start of an array, as its length.
    #[inline(always)]
    pub(crate) fn array(&mut self) -> Option<usize> {
        self.eat(b"a:")?;
        self.opening()
    }

    #[inline(always)]
    pub(crate) fn key(&mut self) -> Option<KeyRef<'a>> {
        if let Some(name) = self.short_string() {
            return Some(KeyRef::String(name).coerced());
        }
        let (key, rest) = self.other_key()?;
        *self = rest;
        Some(key)
    }

    /// Steps over one value, which may have `levels` arrays inside one another.
    #[inline(always)]
    pub(crate) fn skip(&mut self, levels: usize) -> Option<()> {
        self.skip_noting_keys(levels).map(drop)
    }

    /// The same, and gives the [`KeyRef::bit`] of each of its keys if it is an array.
    #[inline(always)]
    pub(crate) fn skip_noting_keys(&mut self, levels: usize) -> Option<u64> {
        if self.short_string().is_some() {
            return Some(0);
        }
        if levels > 0 && self.eat(b"a:0:{}").is_some() {
            return Some(0);
        }
        let (rest, bits) = match self.past_small_int() {
            Some(rest) => (rest, 0),
            None => self.past_other(levels)?,
        };
        *self = rest;
        Some(bits)
    }

    /// A string of under 100 bytes, which is what most of a session is.
    #[inline(always)]
    fn short_string(&mut self) -> Option<&'a [u8]> {
        let digit = |byte: &u8| usize::from(byte - b'0');
        let (length, rest) = match self.0.strip_prefix(b"s:")? {
            [a @ b'0'..=b'9', b':', b'"', rest @ ..] => (digit(a), rest),
            [a @ b'1'..=b'9', b @ b'0'..=b'9', b':', b'"', rest @ ..] => {
                (digit(a) * 10 + digit(b), rest)
            }
            _ => return None,
        };
        let (string, rest) = rest.split_at_checked(length)?;
        self.0 = rest.strip_prefix(b"\";")?;
        Some(string)
    }

    #[inline(always)]
    pub(crate) fn eat<const N: usize>(&mut self, text: &[u8; N]) -> Option<()> {
        self.0 = self.0.strip_prefix(text)?;
        Some(())
    }

    #[inline]
    fn take_int(&mut self) -> Option<i64> {
        self.eat(b"i:")?;
        let (is_negative, size) = (self.eat(b"-").is_some(), self.size()? as u64);
        self.eat(b";")?;
        if is_negative { 0_i64.checked_sub_unsigned(size) } else { size.try_into().ok() }
    }

    #[inline]
    fn take_string(&mut self) -> Option<&'a [u8]> {
        self.eat(b"s:")?;
        let length = self.size()?;
        self.eat(b":\"")?;
        let string = self.0.split_off(..length)?;
        self.eat(b"\";").map(|()| string)
    }

    // These take a copy, so that their caller's cursor can stay in registers.

    #[inline(never)]
    fn other_key(mut self) -> Option<(KeyRef<'a>, Self)> {
        let key = match self.0.first()? {
            b's' => KeyRef::String(self.take_string()?).coerced(),
            _ => KeyRef::Int(self.take_int()?),
        };
        Some((key, self))
    }

    fn past_other(mut self, levels: usize) -> Option<(Self, u64)> {
        if self.eat(b"a:").is_none() {
            return self.past_scalar().map(|rest| (rest, 0));
        }
        let (levels, mut bits) = (levels.checked_sub(1)?, 0);
        for _ in 0..self.opening()? {
            bits |= self.key()?.bit();
            self.skip(levels)?;
        }
        self.eat(b"}").map(|()| (self, bits))
    }

    #[inline(never)]
    fn past_scalar(mut self) -> Option<Self> {
        match self.0 {
            [b'N', b';', rest @ ..] | [b'b', b':', b'0' | b'1', b';', rest @ ..] => self.0 = rest,
            [b'd', b':', rest @ ..] => {
                let length = rest.iter().position(|byte| *byte == b';')?;
                number::parse_float(&rest[..length])?;
                self.0 = &rest[length + 1..];
            }
            [b's', ..] => _ = self.take_string()?,
            _ => _ = self.take_int()?,
        }
        Some(self)
    }

    /// One that is not negative and too short to overflow, so that its digits need not be added up.
    #[inline(always)]
    fn past_small_int(mut self) -> Option<Self> {
        self.eat(b"i:")?;
        let digits = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let is_canonical = digits == 1 || (2..19).contains(&digits) && self.0[0] != b'0';
        self.0.split_off(..digits).filter(|_| is_canonical)?;
        self.eat(b";").map(|()| self)
    }

    #[inline(always)]
    fn opening(&mut self) -> Option<usize> {
        let length = self.size()?;
        self.eat(b":{").map(|()| length)
    }

    /// Digits, with no zero in front of others.
    #[inline(always)]
    fn size(&mut self) -> Option<usize> {
        let mut size = self.digit()?;
        while size > 0
            && let Some(digit) = self.digit()
        {
            size = size.checked_mul(10)?.checked_add(digit)?;
        }
        Some(size)
    }

    #[inline(always)]
    fn digit(&mut self) -> Option<usize> {
        let [digit @ b'0'..=b'9', rest @ ..] = self.0 else { return None };
        self.0 = rest;
        Some(usize::from(digit - b'0'))
    }
}
