//! Numbers as PHP writes, reads and adds them.

use super::Value;
use crate::OpError;

#[inline]
pub(crate) fn write_int(out: &mut Vec<u8>, int: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes());
}

/// Writes a finite float in the fewest digits that read back the same. `e` marks an exponent.
pub(crate) fn write_float(out: &mut Vec<u8>, float: f64, e: u8) {
    if float.is_sign_negative() {
        out.push(b'-');
    }
    // Unlike the standard library, this breaks ties between shortest forms as PHP does.
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format_finite(float.abs());
    let (mantissa, exponent) = shortest.split_once('e').unwrap_or((shortest, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let padded = [whole, fraction].concat();
    let significant = padded.trim_start_matches('0');
    let digits = significant.trim_end_matches('0').as_bytes();
    let Some((first, rest)) = digits.split_first() else {
        return out.push(b'0');
    };
    // How many digits stand before the decimal point.
    let point =
        exponent.parse().unwrap_or(0) + significant.len() as isize - fraction.len() as isize;
    let places = point.unsigned_abs();
    match point {
        -3..=0 => {
            out.extend_from_slice(&b"0.000"[..2 + places]);
            out.extend_from_slice(digits);
        }
        1..=17 if digits.len() <= places => {
            out.extend_from_slice(digits);
            out.resize(out.len() + places - digits.len(), b'0');
        }
        1..=17 => {
            out.extend_from_slice(&digits[..places]);
            out.push(b'.');
            out.extend_from_slice(&digits[places..]);
        }
        _ => {
            out.extend_from_slice(&[*first, b'.']);
            out.extend_from_slice(if rest.is_empty() { b"0" } else { rest });
            out.extend_from_slice(&[e, if point > 0 { b'+' } else { b'-' }]);
            write_int(out, (point - 1).abs());
        }
    }
}

/// Reads a decimal number. Words such as `inf`, which Rust would accept, are not numbers.
pub(crate) fn parse_float(text: &[u8]) -> Option<f64> {
    let decimal = text.iter().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte));
    str::from_utf8(text).ok().filter(|_| decimal)?.parse().ok()
}

/// Whether `float`, which was read from `text`, is written as the same number and kind of number.
pub(crate) fn is_spelled(float: f64, text: &[u8]) -> bool {
    fn digits(number: &[u8]) -> Vec<u8> {
        let mantissa = number.iter().take_while(|byte| !b"eE".contains(byte));
        let digits = mantissa.filter(|byte| byte.is_ascii_digit()).skip_while(|it| **it == b'0');
        let mut digits: Vec<u8> = digits.copied().collect();
        while digits.pop_if(|digit| *digit == b'0').is_some() {}
        digits
    }
    // The standard library and zmij break ties between shortest forms differently, as others do.
    let is_shortest = || {
        let given = digits(text);
        given == digits(zmij::Buffer::new().format_finite(float).as_bytes())
            || given == digits(format!("{float:e}").as_bytes())
    };
    text.iter().any(|byte| b".eE".contains(byte)) && float.is_finite() && is_shortest()
}

/// Reads an integer, or else a float.
pub(crate) fn parse(text: &[u8]) -> Option<Value> {
    match str::from_utf8(text).ok()?.parse() {
        Ok(int) => Some(Value::Int(int)),
        Err(_) => parse_float(text).map(Value::Float),
    }
}

/// PHP's `+`, where a warning counts as an error, as it does in Laravel.
pub(crate) fn add(left: &Value, right: &Value) -> Result<Value, OpError> {
    let ((left_int, left), (right_int, right)) = (operand(left)?, operand(right)?);
    let exact = left_int.zip(right_int).and_then(|(left, right)| left.checked_add(right));
    Ok(exact.map_or(Value::Float(left + right), Value::Int))
}

/// The value as an integer, if it is one, and as a float.
fn operand(value: &Value) -> Result<(Option<i64>, f64), OpError> {
    let whole = |int: i64| Ok((Some(int), int as f64));
    let refused = OpError::NotANumber { found: value.type_name() };
    match value.resolved() {
        Value::Null => whole(0),
        Value::Bool(bool) => whole(i64::from(*bool)),
        Value::Int(int) => whole(*int),
        Value::Float(float) => Ok((None, *float)),
        _ => {
            let text = value.as_str().ok_or(refused)?;
            let text = text.trim_matches([' ', '\t', '\n', '\r', '\x0b', '\x0c']);
            operand(&parse(text.as_bytes()).ok_or(refused)?)
        }
    }
}
