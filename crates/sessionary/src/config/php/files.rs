//! Reading, parsing and running whole files.

use std::{
    mem,
    path::{Path, PathBuf},
};

use php_ast::Span;
use php_rs_parser::source_map::SourceMap;

use super::{
    interpreter::{Expression, File, Interpreter, Scope, Statements},
    trace::{Doubt, Place},
    value::Value,
};
use crate::config::app;

/// A cached configuration is the largest, and is seldom a tenth of this.
const MAX_BYTES: usize = 8 << 20;

impl<'a> Interpreter<'a> {
    /// What the file at `path` returns, or `None` if there is no such file.
    pub(crate) fn file(&mut self, path: &Path) -> Option<Value> {
        let parsed = self.open(path).transpose()?;
        Some(parsed.map_or_else(Value::Unknown, |(scope, body)| self.run(scope, body)))
    }

    /// What `source` returns, as a file called `name`.
    pub(crate) fn source(&mut self, name: &str, source: &str) -> Value {
        let parsed = self.parse(name, self.base.join(name), source);
        parsed.map_or_else(Value::Unknown, |(scope, body)| self.run(scope, body))
    }

    /// Learns the functions that the file at `path` declares, and does nothing else that it says.
    pub(crate) fn learn(&mut self, path: &Path) {
        if let Ok(Some((scope, body))) = self.open(path) {
            self.within(scope, |it| it.declare_functions(body));
        }
    }

    /// `require`. The file sees the variables of the code round it, and may change any of them.
    pub(super) fn include(&mut self, path: Expression<'a>) -> Result<Value, Doubt> {
        let span = path.span;
        let path = self.known(path)?.text().map(|path| PathBuf::from(&*path));
        // A relative one depends on PHP's `include_path`.
        let path = path.filter(|path| path.is_absolute()).ok_or_else(|| self.beyond(span))?;
        let opened = self.open(&path)?;
        let (mut scope, body) = opened.ok_or_else(|| self.doubt(span, "its file is not here"))?;
        self.within(scope.clone(), |it| it.declare_functions(body));
        (scope.variables, scope.rest) =
            (mem::take(&mut self.scope.variables), self.scope.rest.take());
        let (value, after) = self.within(scope, |it| (it.body(body), it.scope.clone()));
        (self.scope.variables, self.scope.rest) = (after.variables, after.rest);
        self.spend(self.scope.variables.len(), span)?;
        Ok(value)
    }

    fn run(&mut self, scope: Scope<'a>, body: Statements<'a>) -> Value {
        self.within(scope.clone(), |it| it.declare_functions(body));
        self.within(scope, |it| it.body(body))
    }

    fn open(&mut self, path: &Path) -> Result<Option<(Scope<'a>, Statements<'a>)>, Doubt> {
        let Some(bytes) = self.read(path)? else { return Ok(None) };
        let name = self.name_of(path);
        if matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..]) {
            return Err(Doubt::new(Place::file(&name), "the file is UTF-16, which PHP cannot run"));
        }
        self.parse(&name, self.base.join(path), &String::from_utf8_lossy(&bytes)).map(Some)
    }

    pub(super) fn read(&mut self, path: &Path) -> Result<Option<Vec<u8>>, Doubt> {
        let name = self.name_of(path);
        let doubt = |why: &str| Doubt::new(Place::file(&name), why);
        // Opening a pipe or a device could wait for ever.
        if self.base.join(path).metadata().is_ok_and(|found| !found.is_file()) {
            return Err(doubt("it is not a plain file"));
        }
        let bytes = app::read(&self.base, &name, MAX_BYTES).map_err(|it| doubt(it.problem()))?;
        self.spend(1000 + bytes.as_ref().map_or(0, Vec::len) / 2, Span::default())?;
        Ok(bytes)
    }

    fn name_of(&self, path: &Path) -> String {
        path.strip_prefix(&self.base).unwrap_or(path).to_string_lossy().into_owned()
    }

    fn parse(
        &self,
        name: &str,
        path: PathBuf,
        source: &str,
    ) -> Result<(Scope<'a>, Statements<'a>), Doubt> {
        let source = &*self.arena.alloc_str(source);
        let parsed = php_rs_parser::parse_arena(self.arena, source);
        // As in PHP, a carriage return ends a line by itself too.
        let lines = SourceMap::new(&source.replace("\r\n", " \n").replace('\r', "\n"));
        let file = File { path, source, name: name.into(), lines };
        // The other errors depend on PHP's version, and the app's own PHP is the judge of those.
        if let Some(error) = parsed.errors.iter().find(|error| error.leaves_ast_incomplete()) {
            let why = format!("the file cannot be parsed as PHP ({})", error.code());
            return Err(Doubt::new(file.place(error.span()), &why));
        }
        Ok((Scope::new(file), &self.arena.alloc(parsed.program).stmts))
    }
}
