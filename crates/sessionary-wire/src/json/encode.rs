//! Writes a session as Laravel's `json_encode` call does, and refuses what that would lose.

use crate::{
    Array, EncodeError, ErrorBags, Key, Limits, Serialization, Value, error_bags, limits::Budget,
    value::number,
};

type Result = std::result::Result<(), EncodeError>;

/// `json_decode` reads nothing deeper, whatever our own limit is.
const PHP_DEPTH: usize = 511;

pub(crate) fn encode(root: &Array, limits: Limits) -> std::result::Result<Vec<u8>, EncodeError> {
    let mut root = root.clone();
    if let Some(errors) = root.get("errors").filter(|errors| !error_bags::is_json_shape(errors)) {
        let bags = errors.as_object().and_then(|_| ErrorBags::from_value(errors));
        let bags = bags.ok_or(EncodeError::NotErrorBags)?;
        root.insert("errors", bags.to_value(Serialization::Json));
    }
    let budget = Budget::new(Limits::new(limits.max_bytes, limits.max_depth.min(PHP_DEPTH)));
    let mut writer = Writer { out: Vec::with_capacity(root.len().min(16) * 56), budget };
    writer.entries(&root, root.is_list())?;
    writer.budget.fit(writer.out.len())?;
    Ok(writer.out)
}

struct Writer {
    out: Vec<u8>,
    budget: Budget,
}

impl Writer {
    fn value(&mut self, value: &Value) -> Result {
        self.budget.fit(self.out.len())?;
        match (value.items(), value) {
            (Some(items), _) => self.entries(items, items.is_list()),
            (_, Value::Object(object)) if object.class() == b"stdClass" => {
                self.entries(object.members(), false)
            }
            _ => self.scalar(value),
        }
    }

    fn entries(&mut self, array: &Array, list: bool) -> Result {
        self.budget.enter()?;
        self.out.push(if list { b'[' } else { b'{' });
        for (index, (key, value)) in array.iter().enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            let named = if list { Ok(()) } else { self.key(key) };
            if let Err(error) = named.and_then(|()| self.value(value)) {
                return Err(under(key, error));
            }
        }
        self.out.push(if list { b']' } else { b'}' });
        self.budget.leave();
        Ok(())
    }

    fn key(&mut self, key: &Key) -> Result {
        match key {
            Key::Int(int) => self.string(itoa::Buffer::new().format(*int).as_bytes())?,
            Key::String(bytes) => self.string(bytes)?,
        }
        self.out.push(b':');
        Ok(())
    }

    fn scalar(&mut self, value: &Value) -> Result {
        match value {
            Value::Null => self.out.extend_from_slice(b"null"),
            Value::Bool(true) => self.out.extend_from_slice(b"true"),
            Value::Bool(false) => self.out.extend_from_slice(b"false"),
            Value::Int(int) => number::write_int(&mut self.out, *int),
            Value::Float(float) if float.is_finite() => {
                number::write_float(&mut self.out, *float, b'e');
            }
            Value::String(bytes) => self.string(bytes)?,
            Value::Float(_) => return Err(not_json("a float that is not finite")),
            Value::Cycle(_) => return Err(not_json("a cycle")),
            // Only the class knows its JSON form, or a case's backing value.
            Value::Enum(_) => return Err(not_json("a PHP enum")),
            _ => return Err(not_json("a PHP object")),
        }
        Ok(())
    }

    fn string(&mut self, bytes: &[u8]) -> Result {
        self.budget.fit(bytes.len())?;
        self.out.push(b'"');
        let (plain, rest) = bytes.split_at(super::plain_len(bytes));
        self.out.extend_from_slice(plain);
        if !rest.is_empty() {
            let mut rest =
                str::from_utf8(rest).map_err(|_| not_json("text that is not UTF-8"))?.chars();
            while let Some(c) = rest.next() {
                self.escape(c);
                let (plain, tail) =
                    rest.as_str().split_at(super::plain_len(rest.as_str().as_bytes()));
                self.out.extend_from_slice(plain.as_bytes());
                rest = tail.chars();
            }
        }
        self.out.push(b'"');
        Ok(())
    }

    fn escape(&mut self, c: char) {
        let short = match c {
            '"' | '\\' | '/' => c as u8,
            '\x08' => b'b',
            '\x0c' => b'f',
            '\n' => b'n',
            '\r' => b'r',
            '\t' => b't',
            _ => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    self.out.extend_from_slice(b"\\u");
                    crate::hex::write(&mut self.out, &unit.to_be_bytes());
                }
                return;
            }
        };
        self.out.extend_from_slice(&[b'\\', short]);
    }
}

fn not_json(found: &'static str) -> EncodeError {
    EncodeError::NotJson { key: String::new(), found }
}

/// Adds one step to the key that an error names, on the way out.
fn under(parent: &Key, mut error: EncodeError) -> EncodeError {
    if let EncodeError::NotJson { key, .. } = &mut error {
        *key = if key.is_empty() { parent.to_string() } else { format!("{parent}.{key}") };
    }
    error
}
