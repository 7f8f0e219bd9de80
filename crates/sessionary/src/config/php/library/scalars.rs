//! Functions of types and numbers.

use php_ast::CastKind;

use super::strings::PADDING;
use crate::config::php::{operators::cast, value::Value};

pub(super) fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("intval", [value]) => cast(CastKind::Int, value)?,
        ("floatval", [value]) => cast(CastKind::Float, value)?,
        ("strval", [value]) => cast(CastKind::String, value)?,
        ("boolval", [value]) => cast(CastKind::Bool, value)?,
        ("is_null", [value]) => matches!(value, Value::Null).into(),
        ("is_bool", [value]) => matches!(value, Value::Bool(_)).into(),
        ("is_int", [value]) => matches!(value, Value::Int(_)).into(),
        ("is_string", [value]) => matches!(value, Value::Text(_)).into(),
        ("is_array", [value]) => matches!(value, Value::Array(_)).into(),
        ("is_numeric", [value]) => value.numeric().is_some().into(),
        ("blank", [value]) => is_blank(value)?.into(),
        ("filled", [value]) => (!is_blank(value)?).into(),
        ("floor", [value]) => Value::Float(value.number()?.float()?.floor()),
        ("ceil", [value]) => Value::Float(value.number()?.float()?.ceil()),
        ("round", [value]) => Value::Float(value.number()?.float()?.round()),
        ("intdiv", [a, b]) => Value::Int(a.numeric()?.int()?.checked_div(b.numeric()?.int()?)?),
        ("max", [a, b]) => if a.compare(b)?.is_lt() { b } else { a }.clone(),
        ("min", [a, b]) => if a.compare(b)?.is_gt() { b } else { a }.clone(),
        ("filter_var", [value, Value::Int(filter), flags @ ..]) => {
            let failure = match flags {
                [] => false.into(),
                [Value::Int(flag)] if *flag == 1 << 27 => Value::Null,
                _ => return None,
            };
            let text = value.text()?.trim_matches(PADDING).to_lowercase();
            match (filter, &*text) {
                (258, "1" | "true" | "on" | "yes") => true.into(),
                (258, "0" | "false" | "off" | "no" | "") => false.into(),
                (258, _) => failure,
                (257, text) => match text.parse::<i64>() {
                    Ok(int) if int.to_string() == text.trim_start_matches('+') => Value::Int(int),
                    _ => failure,
                },
                _ => return None,
            }
        }
        _ => return None,
    })
}

fn is_blank(value: &Value) -> Option<bool> {
    match value {
        Value::Text(text) => Some(text.trim_matches(PADDING).is_empty()),
        Value::Null | Value::Array(_) => value.is_true().map(|is_true| !is_true),
        _ => Some(false),
    }
}
