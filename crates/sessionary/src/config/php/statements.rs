//! Following statements, and both ways where a condition cannot be decided.

use std::{iter, mem, rc::Rc, slice};

use php_ast::{ExprKind, ForeachStmt, IfStmt, NamespaceBody, Span, Stmt, StmtKind, SwitchStmt};

use super::{
    interpreter::{Body, Expression, Function, Interpreter, Statements},
    trace::Doubt,
    value::{Entry, Value},
};

/// Where a statement leads.
enum Flow {
    Next,
    Break,
    Continue,
    Return(Value),
    /// The app would not start, so it does not come this way.
    Throw(Doubt),
}

type Branch<'a> = (Expression<'a>, &'a Stmt<'a, 'a>);

impl<'a> Interpreter<'a> {
    /// What a file's or a function's statements return.
    pub(super) fn body(&mut self, statements: Statements<'a>) -> Value {
        let value = match self.block(statements) {
            Ok(Flow::Return(value)) => value,
            Ok(Flow::Throw(doubt)) | Err(doubt) => Value::Unknown(doubt),
            Ok(_) => Value::Null,
        };
        match self.scope.maybe_returned.take() {
            Some((earlier, doubt)) => earlier.either(&value, &doubt),
            None => value,
        }
    }

    /// PHP declares a file's functions before it runs the file. Those under a condition count too,
    /// for that is nearly always `! function_exists(...)`.
    pub(super) fn declare_functions(&mut self, statements: Statements<'a>) {
        for statement in statements {
            self.observe_names(statement);
            match &statement.kind {
                StmtKind::Function(declared) => {
                    let namespace = self.scope.names.namespace().into_iter();
                    let name: Vec<_> = namespace.chain(declared.name.as_str()).collect();
                    let function = Function {
                        parameters: &declared.params,
                        body: Body::Block(&declared.body.stmts),
                        return_type: declared.return_type.as_ref().map(|hint| hint.span),
                        scope: self.scope.inner(Default::default()),
                    };
                    self.functions.entry(name.join("\\").to_lowercase()).or_insert(function.into());
                }
                StmtKind::If(IfStmt { then_branch, else_branch: None, .. }) => {
                    self.declare_functions(slice::from_ref(then_branch));
                }
                StmtKind::Block(block) => self.declare_functions(&block.stmts),
                _ => {}
            }
        }
    }

    fn observe_names(&mut self, statement: &Stmt<'_, '_>) {
        let declares = matches!(statement.kind, StmtKind::Use(_) | StmtKind::Namespace(_));
        // Each function that was declared so far keeps a copy of the names.
        if declares && self.spend(self.functions.len() * 10, statement.span).is_ok() {
            Rc::make_mut(&mut self.scope.names).observe_stmt(statement);
        }
    }

    /// An error means that there is no telling how the code goes on.
    fn block(&mut self, statements: Statements<'a>) -> Result<Flow, Doubt> {
        for statement in statements {
            match self.statement(statement)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, statement: &'a Stmt<'a, 'a>) -> Result<Flow, Doubt> {
        self.step(statement.span, |it| it.execute(statement))
    }

    fn execute(&mut self, statement: &'a Stmt<'a, 'a>) -> Result<Flow, Doubt> {
        let span = statement.span;
        self.observe_names(statement);
        match &statement.kind {
            StmtKind::Return(value) => {
                return Ok(Flow::Return(value.map_or(Value::Null, |value| self.value(value))));
            }
            StmtKind::Block(block) => return self.block(&block.stmts),
            StmtKind::If(choice) => {
                let others = choice.elseif_branches.iter().map(|it| (&it.condition, &it.body));
                let branches = iter::once((&choice.condition, choice.then_branch)).chain(others);
                self.spend(choice.elseif_branches.len(), span)?;
                return self.branch(&branches.collect::<Vec<_>>(), choice.else_branch);
            }
            StmtKind::Switch(switch) => return self.switch(switch, span),
            StmtKind::Foreach(each) if !each.by_ref => return self.each(each, span),
            StmtKind::Break(None) => return Ok(Flow::Break),
            StmtKind::Continue(None) => return Ok(Flow::Continue),
            StmtKind::Break(_) | StmtKind::Continue(_) | StmtKind::Goto(_) => {
                return Err(self.beyond(span));
            }
            StmtKind::Throw(_) => return Ok(self.throw(span)),
            StmtKind::Expression(expression) => match expression.kind {
                ExprKind::Throw(_) | ExprKind::Exit(_) => return Ok(self.throw(span)),
                _ => self.for_effect(expression),
            },
            StmtKind::Namespace(namespace) => {
                if let NamespaceBody::Braced(block) = namespace.body {
                    return self.block(&block.stmts);
                }
            }
            StmtKind::Const(items) => {
                for item in items.iter() {
                    let entry = self.entry(&item.value, item.span);
                    self.constants.insert(item.name.to_string(), entry);
                }
            }
            StmtKind::Unset(targets) => {
                if let Err(doubt) = targets.iter().try_for_each(|target| self.unset(target)) {
                    self.forget_in(span, "$", &doubt);
                }
            }
            StmtKind::Declare(declare) if declare.body.is_none() => {}
            StmtKind::Use(_)
            | StmtKind::Function(_)
            | StmtKind::Class(_)
            | StmtKind::Enum(_)
            | StmtKind::InlineHtml(_)
            | StmtKind::Nop => {}
            _ => return self.skip(span, self.beyond(span)),
        }
        Ok(Flow::Next)
    }

    fn throw(&self, span: Span) -> Flow {
        Flow::Throw(self.doubt(span, "with this environment, the code stops here"))
    }

    /// An expression whose value is dropped is there to change something.
    fn for_effect(&mut self, expression: Expression<'a>) {
        match (&expression.kind, self.known(expression)) {
            (ExprKind::Assign(_), _) | (_, Ok(_)) => {}
            (ExprKind::Include(..) | ExprKind::Eval(_), Err(doubt)) => self.lose_track(&doubt),
            (_, Err(doubt)) => self.forget_in(expression.span, "$", &doubt),
        }
    }

    /// Passes over a statement, which may have changed any variable that it names, or returned.
    fn skip(&mut self, span: Span, doubt: Doubt) -> Result<Flow, Doubt> {
        self.forget_in(span, "$", &doubt);
        let mut words =
            self.scope.file.text(span).split(|c: char| !c.is_alphanumeric() && c != '_');
        let may_return = words.any(|word| word.eq_ignore_ascii_case("return"));
        if may_return { Err(doubt) } else { Ok(Flow::Next) }
    }

    fn branch(
        &mut self,
        branches: &[Branch<'a>],
        otherwise: Option<&'a Stmt<'a, 'a>>,
    ) -> Result<Flow, Doubt> {
        let [(condition, then), later @ ..] = branches else {
            return otherwise.map_or(Ok(Flow::Next), |otherwise| self.statement(otherwise));
        };
        let others = |it: &mut Self| it.step(condition.span, |it| it.branch(later, otherwise));
        let doubt = match self.holds(condition) {
            Ok(true) => return self.statement(then),
            Ok(false) => return others(self),
            Err(doubt) => doubt,
        };
        self.spend(self.scope.variables.len(), condition.span)?;
        let mut before = self.scope.clone();
        let first = self.statement(then)?;
        before.maybe_returned = self.scope.maybe_returned.take();
        let mut after_first = mem::replace(&mut self.scope, before);
        let (ended, going_on) = match (first, others(self)?) {
            (Flow::Next, Flow::Next) => {
                self.join(&after_first, &doubt);
                return Ok(Flow::Next);
            }
            (first @ (Flow::Return(_) | Flow::Throw(_)), second) => (first, second),
            (first, second @ (Flow::Return(_) | Flow::Throw(_))) => {
                after_first.maybe_returned = self.scope.maybe_returned.take();
                self.scope = after_first;
                (second, first)
            }
            _ => return Err(doubt),
        };
        if let Flow::Return(mut value) = ended {
            if let Some((earlier, doubt)) = &self.scope.maybe_returned {
                value = value.either(earlier, doubt);
            }
            self.scope.maybe_returned = Some((value, doubt));
        }
        Ok(going_on)
    }

    fn switch(&mut self, switch: &'a SwitchStmt<'a, 'a>, span: Span) -> Result<Flow, Doubt> {
        let cases = &switch.body.cases;
        let mut first_case = || {
            let subject = self.known(&switch.expr)?;
            for (at, case) in cases.iter().enumerate() {
                let Some(value) = &case.value else { continue };
                if self.known(value)?.compare(&subject).ok_or_else(|| self.beyond(span))?.is_eq() {
                    return Ok(at);
                }
            }
            Ok(cases.iter().position(|case| case.value.is_none()).unwrap_or(cases.len()))
        };
        let first = match first_case() {
            Ok(first) => first,
            Err(doubt) => return self.skip(span, doubt),
        };
        for case in &cases[first..] {
            self.spend(1, span)?;
            match self.block(&case.body)? {
                Flow::Next => {}
                Flow::Break | Flow::Continue => break,
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn each(&mut self, each: &'a ForeachStmt<'a, 'a>, span: Span) -> Result<Flow, Doubt> {
        let Entry { value: items, trace } = self.entry(&each.expr, span);
        let Some(array) = items.array() else {
            return self.skip(span, items.known().err().unwrap_or_else(|| self.beyond(span)));
        };
        for (key, item) in array.iter() {
            if let Some(target) = &each.key {
                self.store(target, Value::from(key.clone()).into());
            }
            let mut item = item.clone();
            item.trace.absorb(&trace);
            self.store(&each.value, item);
            match self.statement(each.body)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => break,
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }
}
