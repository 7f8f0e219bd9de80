//! Functions of strings: PHP's, and Laravel's `Str`.

use std::rc::Rc;

use base64::{Engine, engine::general_purpose::STANDARD};
use sessionary_wire::names;

use crate::config::php::{
    trace::Trace,
    value::{Array, Value},
};

/// What PHP's `trim` removes.
pub(super) const PADDING: [char; 6] = [' ', '\t', '\n', '\r', '\0', '\x0b'];

/// Functions that can multiply their input take no more than this, in bytes or in items.
const MAX_INPUT: usize = 4096;

pub(super) fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    let text = |at: usize| arguments.get(at)?.text();
    let short = |at: usize| text(at).filter(|text| text.len() <= MAX_INPUT);
    Some(match (name, arguments) {
        ("strlen", [_]) => Value::Int(text(0)?.len().try_into().ok()?),
        ("strtolower", [_]) => text(0)?.to_ascii_lowercase().into(),
        ("strtoupper", [_]) => text(0)?.to_ascii_uppercase().into(),
        ("mb_strtolower", [_]) => text(0)?.to_lowercase().into(),
        ("trim" | "ltrim" | "rtrim", [_] | [_, _]) => {
            let set: Vec<_> = match arguments {
                [_] => PADDING.into(),
                _ => {
                    short(1).filter(|set| set.is_ascii() && !set.contains(".."))?.chars().collect()
                }
            };
            let text = text(0)?;
            let rest = if name == "rtrim" { &text } else { text.trim_start_matches(&*set) };
            if name == "ltrim" { rest } else { rest.trim_end_matches(&*set) }.into()
        }
        ("str_contains", [_, _]) => text(0)?.contains(&*text(1)?).into(),
        ("str_starts_with", [_, _]) => text(0)?.starts_with(&*text(1)?).into(),
        ("str_ends_with", [_, _]) => text(0)?.ends_with(&*text(1)?).into(),
        ("strpos", [_, _]) => {
            text(0)?.find(&*text(1)?).map_or(false.into(), |at| Value::Int(at as i64))
        }
        ("substr", [_, start, length @ ..]) => {
            let text = text(0)?;
            let all = i64::try_from(text.len()).ok()?;
            let start = start.int()?;
            let start = if start < 0 { all.saturating_add(start).max(0) } else { start.min(all) };
            let end = match length {
                [] | [Value::Null] => all,
                [length] if length.int()? < 0 => all.saturating_add(length.int()?),
                [length] => start.saturating_add(length.int()?),
                _ => return None,
            };
            text.get(start as usize..end.clamp(start, all) as usize)?.into()
        }
        ("str_replace", [from, _, _]) => {
            let (to, mut subject) = (short(1)?, text(2)?.to_string());
            for from in one_or_many(from)?.iter().filter(|from| !from.is_empty()) {
                subject = (subject.len() <= MAX_INPUT).then(|| subject.replace(&**from, &to))?;
            }
            subject.into()
        }
        ("explode", [_, _, limit @ ..]) => {
            let separator = text(0).filter(|separator| !separator.is_empty())?;
            let limit = limit.first().map_or(Some(usize::MAX), |it| it.int()?.try_into().ok())?;
            Array::from_iter(short(1)?.splitn(limit.max(1), &*separator).map(Value::from)).into()
        }
        ("implode" | "join", [_, list @ Value::Array(_)]) => {
            one_or_many(list)?.join(&short(0)?).into()
        }
        ("sprintf", [_, values @ ..]) => format(&text(0)?, values)?.into(),
        ("base64_encode", [_]) => STANDARD.encode(&*text(0)?).into(),
        ("base64_decode", [_]) => String::from_utf8(STANDARD.decode(&*text(0)?).ok()?).ok()?.into(),
        ("dirname", [_, levels @ ..]) => {
            let (text, levels) = (text(0)?, levels.first().map_or(Some(1), Value::int)?);
            let above = std::path::Path::new(&*text).ancestors().nth(levels.try_into().ok()?)?;
            above.to_str().filter(|above| !above.is_empty() && !text.ends_with('.'))?.into()
        }
        _ => return None,
    })
}

/// `Str::method(...)`, the same on `Str::of(...)`, and the helpers that older versions have for them.
pub(super) fn helper(name: &str, arguments: &[Value], trace: &mut Trace) -> Option<Value> {
    let (class, method) = match name {
        "str_slug" => ("str", "slug"),
        "snake_case" => ("str", "snake"),
        "starts_with" => ("str", "startswith"),
        _ => name.split_once("::").filter(|(class, _)| ["str", "stringable"].contains(class))?,
    };
    let (subject, rest) = arguments.split_first()?;
    let (subject, other) = (subject.text()?, || rest.first()?.text().filter(|it| !it.is_empty()));
    let any = |fits: fn(&str, &str) -> bool| {
        let needles = one_or_many(rest.first()?).filter(|_| class == "str" && rest.len() == 1)?;
        Some(needles.iter().any(|it| !it.is_empty() && fits(&subject, it)).into())
    };
    Some(match (method, rest) {
        ("slug", [] | [_]) => {
            trace.is_inexact |= !names::is_slug_exact(&subject);
            match rest.first().map_or(Some("-".into()), Value::text).as_deref()? {
                "-" => names::slug(&subject, '-').into(),
                "_" => names::slug(&subject, '_').into(),
                _ => return None,
            }
        }
        ("snake", []) => names::snake(&subject).into(),
        ("kebab", []) if !subject.contains('_') => names::snake(&subject).replace('_', "-").into(),
        ("lower", []) => subject.to_lowercase().into(),
        ("upper", []) => subject.to_uppercase().into(),
        ("before", [_]) => subject.split_once(&*other()?).map_or(&*subject, |it| it.0).into(),
        ("after", [_]) => subject.split_once(&*other()?).map_or(&*subject, |it| it.1).into(),
        ("finish", [_]) => [subject.trim_end_matches(&*other()?), &other()?].concat().into(),
        ("start", [_]) => [&other()?, subject.trim_start_matches(&*other()?)].concat().into(),
        ("startswith", _) => any(|text, part| text.starts_with(part))?,
        ("endswith", _) => any(|text, part| text.ends_with(part))?,
        ("contains", _) => any(|text, part| text.contains(part))?,
        ("replace", [_, _]) if class == "str" => call("str_replace", arguments)?,
        ("replace", [from, to]) => {
            call("str_replace", &[from.clone(), to.clone(), Value::Text(subject)])?
        }
        ("append", [_]) => [subject, other()?].concat().into(),
        ("prepend", [_]) => [other()?, subject].concat().into(),
        ("tostring" | "value", []) => Value::Text(subject),
        _ => return None,
    })
}

fn one_or_many(value: &Value) -> Option<Vec<Rc<str>>> {
    match value.array() {
        Some(list) if list.len() <= MAX_INPUT => {
            list.iter().map(|(_, it)| it.value.text()).collect()
        }
        _ => Some(vec![value.text()?]),
    }
}

/// `sprintf`, with `%s`, `%d` and `%%`.
fn format(template: &str, values: &[Value]) -> Option<String> {
    let (mut text, mut chars, mut values) = (String::new(), template.chars(), values.iter());
    while let Some(c) = chars.next() {
        match (c, if c == '%' { chars.next()? } else { c }) {
            ('%', 's') => text += &values.next()?.text()?,
            ('%', 'd') => text += &values.next()?.int()?.to_string(),
            (c, same) if c == same => text.push(c),
            _ => return None,
        }
    }
    Some(text)
}
