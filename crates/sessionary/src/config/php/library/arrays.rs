//! Functions of arrays.

use php_ast::Span;

use crate::config::php::{
    interpreter::Interpreter,
    trace::Doubt,
    value::{Array, Entry, Key, Value},
};

pub(super) fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("count", [array]) => Value::Int(array.array()?.len().try_into().ok()?),
        ("array_values", [array]) => {
            Array::from_iter(array.array()?.iter().map(|(_, entry)| entry.clone())).into()
        }
        ("array_keys", [array]) => {
            Array::from_iter(array.array()?.iter().map(|(key, _)| Value::from(key.clone()))).into()
        }
        ("array_key_exists", [key, array]) => array.array()?.get(&key.key()?).is_some().into(),
        ("in_array", [wanted, array, strict @ ..]) => {
            let is_strict = strict.first().map_or(Some(false), Value::is_true)?;
            let mut is_found = false;
            for (_, Entry { value, .. }) in array.array()?.iter() {
                is_found |= if is_strict {
                    value.is_identical(wanted)?
                } else {
                    value.compare(wanted)?.is_eq()
                };
            }
            is_found.into()
        }
        ("array_combine", [keys, values]) if keys.array()?.len() == values.array()?.len() => {
            let mut combined = Array::default();
            for ((_, key), (_, entry)) in keys.array()?.iter().zip(values.array()?.iter()) {
                combined.insert(key.value.key()?, entry.clone());
            }
            combined.into()
        }
        ("array_replace", [Value::Array(first), second]) => {
            let mut replaced = Array::clone(first);
            second.array()?.iter().for_each(|(key, it)| replaced.insert(key.clone(), it.clone()));
            replaced.into()
        }
        ("arr::get" | "data_get", [array, Value::Text(key), default @ ..])
            if !key.contains(['.', '*']) && !matches!(default, [Value::Closure(_)]) =>
        {
            let found = array.array()?.get(&Key::from(&**key)).map(|entry| entry.value);
            found.or(default.first().cloned()).unwrap_or_default()
        }
        _ => return None,
    })
}

impl Interpreter<'_> {
    /// The functions that call back, or that keep what is known of a partly unknown array.
    pub(super) fn with_callback(
        &mut self,
        name: &str,
        arguments: &[Value],
        span: Span,
    ) -> Result<Option<Value>, Doubt> {
        let mut result = Array::default();
        match (name, arguments) {
            ("array_merge", arrays) => {
                for array in arrays {
                    match array {
                        Value::Array(array) => result.merge(array),
                        Value::Unknown(doubt) => result.merge_unknown(doubt),
                        _ => return Ok(None),
                    }
                }
            }
            ("array_map", [callback, Value::Array(array)]) => {
                for (key, entry) in array.whole()?.iter() {
                    let value = self.apply(callback, std::slice::from_ref(&entry.value), span)?;
                    result.insert(key.clone(), Entry { value, trace: entry.trace.clone() });
                }
            }
            ("array_filter", [Value::Array(array), callback @ ..]) if callback.len() < 2 => {
                let mut undecided = None;
                for (key, entry) in array.whole()?.iter() {
                    let verdict = match callback {
                        [callback] => {
                            self.apply(callback, std::slice::from_ref(&entry.value), span)
                        }
                        _ => entry.value.clone().known(),
                    };
                    match verdict.and_then(|it| it.is_true().ok_or_else(|| self.beyond(span))) {
                        Ok(true) => result.insert(key.clone(), entry.clone()),
                        Ok(false) => {}
                        Err(doubt) => undecided = Some(doubt),
                    }
                }
                if let Some(doubt) = undecided {
                    result.fill(&Array::unknown(&doubt));
                }
            }
            _ => return Ok(None),
        }
        Ok(Some(result.into()))
    }
}
