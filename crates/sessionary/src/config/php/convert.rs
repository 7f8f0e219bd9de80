//! PHP 8's conversions and comparisons. `None` means that PHP would throw, or that we cannot tell.

use std::{cmp::Ordering, rc::Rc};

use super::value::{Array, Key, Value};

/// What may stand round a numeric string.
const SPACE: [char; 6] = [' ', '\t', '\n', '\r', '\x0b', '\x0c'];

impl Value {
    pub(crate) fn is_true(&self) -> Option<bool> {
        Some(match self {
            Self::Null => false,
            Self::Bool(flag) => *flag,
            Self::Int(int) => *int != 0,
            Self::Float(float) => *float != 0.0,
            Self::Text(text) => !matches!(&**text, "" | "0"),
            Self::Array(array) => array.len() > 0 || array.whole().ok()?.len() > 0,
            Self::Closure(_) => true,
            Self::Unknown(_) => return None,
        })
    }

    pub(crate) fn text(&self) -> Option<Rc<str>> {
        Some(match self {
            Self::Null | Self::Bool(false) => "".into(),
            Self::Bool(true) => "1".into(),
            Self::Int(int) => int.to_string().into(),
            // PHP shows 14 digits, and outside this range an exponent.
            Self::Float(float) if *float == 0.0 || (1e-4..1e14).contains(&float.abs()) => {
                format!("{float:.13e}").parse::<f64>().ok()?.to_string().into()
            }
            Self::Text(text) => text.clone(),
            _ => return None,
        })
    }

    /// An array with no unknown keys.
    pub(crate) fn array(&self) -> Option<&Array> {
        if let Self::Array(array) = self { array.whole().ok() } else { None }
    }

    /// An `Int` or a `Float`, as arithmetic takes it.
    pub(super) fn number(&self) -> Option<Self> {
        match self {
            Self::Null | Self::Bool(_) => Some(Self::Int(self.is_true()?.into())),
            Self::Int(_) | Self::Float(_) => Some(self.clone()),
            Self::Text(text) => leading_number(text).map(|(number, _)| number),
            _ => None,
        }
    }

    /// The number, if it is one or a string that holds nothing else.
    pub(super) fn numeric(&self) -> Option<Self> {
        match self {
            Self::Int(_) | Self::Float(_) => Some(self.clone()),
            Self::Text(text) => leading_number(text)
                .and_then(|(number, rest)| rest.trim_matches(SPACE).is_empty().then_some(number)),
            _ => None,
        }
    }

    /// `(float)`.
    pub(crate) fn float(&self) -> Option<f64> {
        match self.number() {
            Some(Self::Int(int)) => Some(int as f64),
            Some(Self::Float(float)) => Some(float),
            _ => matches!(self, Self::Text(_)).then_some(0.0),
        }
    }

    /// `(int)`.
    pub(crate) fn int(&self) -> Option<i64> {
        match self.number() {
            Some(Self::Int(int)) => Some(int),
            _ => self.float().filter(|float| float.abs() < 9e18).map(|float| float as i64),
        }
    }

    pub(super) fn key(&self) -> Option<Key> {
        match self {
            Self::Null | Self::Text(_) => Some(Key::from(&*self.text()?)),
            _ => self.int().map(Key::Int),
        }
    }

    /// `===`.
    pub(crate) fn is_identical(&self, other: &Self) -> Option<bool> {
        Some(match (self, other) {
            (Self::Unknown(_), _) | (_, Self::Unknown(_)) => return None,
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Closure(a), Self::Closure(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => {
                let mut is_same = a.whole().ok()?.len() == b.whole().ok()?.len();
                for ((key, a), (other_key, b)) in a.iter().zip(b.iter()) {
                    is_same = is_same && key == other_key && a.value.is_identical(&b.value)?;
                }
                is_same
            }
            _ => false,
        })
    }

    /// `<=>`, on which `==` and `<` rest.
    pub(super) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Null, Self::Text(_)) | (Self::Text(_), Self::Null) => {
                Some(self.text()?.cmp(&other.text()?))
            }
            (Self::Null | Self::Bool(_), _) | (_, Self::Null | Self::Bool(_)) => {
                Some(self.is_true()?.cmp(&other.is_true()?))
            }
            _ => match (self.numeric(), other.numeric()) {
                (Some(Self::Int(a)), Some(Self::Int(b))) => Some(a.cmp(&b)),
                (Some(a), Some(b)) => a.float()?.partial_cmp(&b.float()?),
                _ => Some(self.text()?.cmp(&other.text()?)),
            },
        }
    }
}

/// The number that `text` starts with, and what follows it.
fn leading_number(text: &str) -> Option<(Value, &str)> {
    fn past_digits(text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_ascii_digit())
    }
    fn past_sign(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let text = text.trim_start_matches(SPACE);
    let rest = past_digits(past_sign(text));
    let rest = rest.strip_prefix('.').map_or(rest, past_digits);
    let exponent = rest.strip_prefix(['e', 'E']).map(past_sign);
    let rest = exponent.filter(|digits| past_digits(digits) != *digits).map_or(rest, past_digits);
    let number = &text[..text.len() - rest.len()];
    let value = number.parse().map(Value::Int).or_else(|_| number.parse().map(Value::Float));
    Some((value.ok()?, rest))
}
