//! The interpreter's state and its limits.

use std::{
    collections::HashMap,
    io, mem,
    path::{self, Path, PathBuf},
    rc::Rc,
    thread,
};

use php_ast::{
    Expr, Name, Param, Span, Stmt,
    resolve::{NameContext, NameResolver, ResolvedName},
};
use php_rs_parser::{bumpalo::Bump, source_map::SourceMap};

use super::{
    trace::{Doubt, Place, Trace},
    value::{Entry, Value},
};
use crate::config::Env;

/// The work allowed for one app, in steps and in the weight of the values that they copy.
const FUEL: usize = 10_000_000;

/// How deep expressions, statements and calls may nest, taken together.
const MAX_DEPTH: usize = 200;

/// The parser allows 512 levels, whose frames are large in a debug build. Only what is used is
/// ever committed.
const STACK_BYTES: usize = 128 << 20;

/// Lends `job` an interpreter, on a thread whose stack does not depend on the caller's.
pub(crate) fn isolated<T: Send>(
    env: &Env,
    job: impl FnOnce(&mut Interpreter<'_>) -> T + Send,
) -> io::Result<T> {
    thread::scope(|scope| {
        let run = || job(&mut Interpreter::new(&Bump::new(), env));
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run)?;
        thread.join().map_err(|_| io::Error::other("the reader failed"))
    })
}

pub(super) type Expression<'a> = &'a Expr<'a, 'a>;
pub(super) type Statements<'a> = &'a [Stmt<'a, 'a>];
pub(super) type Variables<'a> = HashMap<&'a str, Entry>;

pub(crate) struct Interpreter<'a> {
    /// What `config()` sees: the files that Laravel has loaded so far.
    pub(crate) loaded: HashMap<&'static str, Value>,
    /// Path helpers that the app has pointed elsewhere.
    pub(crate) moved: HashMap<&'static str, Doubt>,
    pub(super) env: &'a Env,
    /// The app's folder, as an absolute path.
    pub(super) base: PathBuf,
    pub(super) scope: Scope<'a>,
    /// What has gone into the value at hand.
    pub(super) trace: Trace,
    /// By their full names, in lower case.
    pub(super) functions: HashMap<String, Rc<Function<'a>>>,
    pub(super) closures: Vec<Rc<Function<'a>>>,
    pub(super) constants: HashMap<String, Entry>,
    pub(super) arena: &'a Bump,
    fuel: usize,
    depth: usize,
}

/// One run through a file or a function.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) file: Rc<File<'a>>,
    pub(super) names: Rc<NameResolver>,
    pub(super) variables: Variables<'a>,
    /// Why there may be more variables than these.
    pub(super) rest: Option<Doubt>,
    /// What has already been returned, if a condition that we cannot decide held.
    pub(super) maybe_returned: Option<(Value, Doubt)>,
}

pub(super) struct File<'a> {
    pub(super) path: PathBuf,
    pub(super) source: &'a str,
    pub(super) name: Rc<str>,
    pub(super) lines: SourceMap,
}

pub(super) struct Function<'a> {
    pub(super) parameters: &'a [Param<'a, 'a>],
    pub(super) body: Body<'a>,
    pub(super) return_type: Option<Span>,
    /// Where it was written, with the variables that it captured there.
    pub(super) scope: Scope<'a>,
}

pub(super) enum Body<'a> {
    Block(Statements<'a>),
    Arrow(Expression<'a>),
}

impl<'a> Scope<'a> {
    pub(super) fn new(file: File<'a>) -> Self {
        let (names, variables, rest, maybe_returned) = Default::default();
        Self { file: file.into(), names, variables, rest, maybe_returned }
    }

    /// The same file and names, for a function that starts with `variables`.
    pub(super) fn inner(&self, variables: Variables<'a>) -> Self {
        let (file, names) = (self.file.clone(), self.names.clone());
        Self { file, names, variables, rest: self.rest.clone(), maybe_returned: None }
    }
}

impl<'a> Interpreter<'a> {
    fn new(arena: &'a Bump, env: &'a Env) -> Self {
        let (loaded, moved, trace, functions, closures, constants) = Default::default();
        let base = path::absolute(env.dir().join(".")).unwrap_or_else(|_| env.dir().into());
        let base: PathBuf = base.components().collect();
        let lines = SourceMap::empty();
        let scope = Scope::new(File { path: base.clone(), source: "", name: "".into(), lines });
        let (fuel, depth) = (FUEL, 0);
        Self {
            loaded,
            moved,
            env,
            base,
            scope,
            trace,
            functions,
            closures,
            constants,
            arena,
            fuel,
            depth,
        }
    }

    pub(crate) fn base(&self) -> &Path {
        &self.base
    }

    pub(crate) fn define(&mut self, constant: &str, value: Value) {
        self.constants.insert(constant.to_owned(), value.into());
    }

    pub(super) fn within<T>(&mut self, scope: Scope<'a>, job: impl FnOnce(&mut Self) -> T) -> T {
        let outer = mem::replace(&mut self.scope, scope);
        let result = job(self);
        self.scope = outer;
        result
    }

    pub(super) fn doubt(&self, span: Span, why: &str) -> Doubt {
        Doubt::new(self.scope.file.place(span), why)
    }

    /// The doubt about code that we do not follow.
    pub(super) fn beyond(&self, span: Span) -> Doubt {
        self.doubt(span, "only PHP can run this code")
    }

    pub(super) fn spend(&mut self, work: usize, span: Span) -> Result<(), Doubt> {
        self.fuel = self.fuel.saturating_sub(work);
        if self.fuel == 0 { Err(self.doubt(span, "the code takes too long")) } else { Ok(()) }
    }

    /// Takes one step, a level deeper.
    pub(super) fn step<T>(
        &mut self,
        span: Span,
        job: impl FnOnce(&mut Self) -> Result<T, Doubt>,
    ) -> Result<T, Doubt> {
        self.spend(10, span)?;
        if self.depth == MAX_DEPTH {
            return Err(self.doubt(span, "the code nests too deeply"));
        }
        self.depth += 1;
        let result = job(self);
        self.depth -= 1;
        result
    }

    /// Pays for a copy of `value`. So no loop can make one that is too large or deep to walk.
    pub(super) fn copied(&mut self, value: Value, span: Span) -> Result<Value, Doubt> {
        self.spend(value.weight(), span)?;
        if value.depth() > MAX_DEPTH {
            return Err(self.doubt(span, "the arrays nest too deeply"));
        }
        value.known()
    }

    /// What `name` may stand for, in the order in which PHP looks.
    pub(super) fn resolve(&self, name: &Name<'_, '_>, context: NameContext) -> Vec<String> {
        match self.scope.names.resolve_name(name, context) {
            ResolvedName::Fqn(name) => vec![name],
            ResolvedName::Fallback { namespaced, global } => vec![namespaced, global],
            _ => Vec::new(),
        }
    }
}

impl<'a> File<'a> {
    pub(super) fn place(&self, span: Span) -> Place {
        let line = self.lines.offset_to_line_col(span.start).line + 1;
        Place { file: self.name.clone(), line: Some(line) }
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        self.source.get(span.start as usize..span.end as usize).unwrap_or_default()
    }
}
