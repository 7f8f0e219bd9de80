//! The functions that look outside the file: at variables, other settings, paths and files.

use std::path::{Path, PathBuf};

use php_ast::Span;

use super::constants;
use crate::config::{
    env::is_word,
    php::{
        interpreter::Interpreter,
        trace::Doubt,
        value::{Entry, Key, Value},
    },
};

impl Interpreter<'_> {
    pub(super) fn environment(
        &mut self,
        name: &str,
        arguments: &[Value],
        span: Span,
    ) -> Result<Option<Value>, Doubt> {
        if let Some(doubt) = self.moved.get(name) {
            return Err(doubt.clone());
        }
        Ok(match (name, arguments) {
            ("env", [Value::Text(variable), default @ ..]) => {
                self.trace.read(variable);
                match self.env.raw(variable) {
                    Some(raw) if is_word(raw, "true") => Some(true.into()),
                    Some(raw) if is_word(raw, "false") => Some(false.into()),
                    Some(_) => Some(self.env.get(variable).map_or(Value::Null, Value::from)),
                    None => Some(self.fall_back(default.first(), span)?),
                }
            }
            ("getenv", [Value::Text(variable)]) => {
                self.trace.read(variable);
                Some(self.env.raw(variable).map_or(false.into(), Value::from))
            }
            ("putenv", _) => {
                let doubt = self.doubt(span, "this changes the environment");
                self.moved.extend([("env", doubt.clone()), ("getenv", doubt)]);
                None
            }
            ("value", [value]) => Some(self.fall_back(Some(value), span)?),
            ("config", [Value::Text(path), default @ ..]) => {
                let mut keys = path.split('.');
                let file = keys.next().and_then(|file| self.loaded.get(file));
                let Some(mut value) = file.cloned() else { return Ok(None) };
                for key in keys {
                    let Value::Array(array) = value.known()? else { return Ok(None) };
                    let Some(entry) = array.get(&Key::from(key)) else {
                        return self.fall_back(default.first(), span).map(Some);
                    };
                    value = self.fetch(entry, span)?;
                }
                Some(value)
            }
            ("define", [Value::Text(name), value]) => {
                let entry = Entry { value: value.clone(), trace: self.trace.clone() };
                self.constants.entry(name.to_string()).or_insert(entry);
                Some(true.into())
            }
            ("defined", [Value::Text(name)]) => {
                let of_class = name.trim_start_matches('\\').split_once("::");
                let is_option =
                    of_class.is_some_and(|(class, name)| constants::of(class, name).is_some());
                (is_option || self.constants.contains_key(&**name)).then(|| true.into())
            }
            // An app that keeps its sessions in a database has that database's extension.
            ("extension_loaded", [Value::Text(name)]) if name.starts_with("pdo_") => {
                Some(true.into())
            }
            ("file_exists" | "is_file" | "is_readable", [Value::Text(path)]) => {
                let path = Path::new(&**path);
                // One elsewhere may be there for PHP, in a container of its own.
                let is_sure = path.is_absolute()
                    && (path.is_file() || !path.exists() && path.starts_with(&self.base));
                is_sure.then(|| path.is_file().into())
            }
            ("file_get_contents", [Value::Text(path)]) if Path::new(&**path).is_absolute() => {
                let unread = self.doubt(span, "the file that it reads cannot be read here");
                let bytes = self.read(Path::new(&**path)).ok().flatten();
                Some(bytes.and_then(|bytes| String::from_utf8(bytes).ok()).ok_or(unread)?.into())
            }
            (_, []) => self.folder(name).and_then(|folder| Some(folder.to_str()?.into())),
            (_, [Value::Text(below)]) => self.folder(name).and_then(|folder| {
                let separator = if below.is_empty() { "" } else { "/" };
                Some([folder.to_str()?, below.trim_start_matches('/')].join(separator).into())
            }),
            _ => None,
        })
    }

    /// A default, which Laravel calls if it is a closure.
    fn fall_back(&mut self, default: Option<&Value>, span: Span) -> Result<Value, Doubt> {
        match default {
            Some(closure @ Value::Closure(_)) => self.apply(closure, &[], span),
            _ => Ok(default.cloned().unwrap_or_default()),
        }
    }

    fn folder(&self, helper: &str) -> Option<PathBuf> {
        Some(self.base.join(match helper.strip_suffix("_path")? {
            "base" => return Some(self.base.clone()),
            "storage" => self.env.filled("LARAVEL_STORAGE_PATH").unwrap_or("storage"),
            "resource" => "resources",
            folder @ ("app" | "config" | "database" | "public") => folder,
            _ => return None,
        }))
    }
}
