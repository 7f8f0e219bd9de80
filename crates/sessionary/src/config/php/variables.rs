//! Reading and assigning variables, and forgetting those that unknown code may have changed.

use std::rc::Rc;

use php_ast::{ArrayAccessExpr, AssignExpr, AssignOp, BinaryOp, ExprKind, Span};

use super::{
    interpreter::{Expression, Interpreter, Scope},
    operators,
    trace::Doubt,
    value::{Array, Entry, Key, Value},
};

/// The variables that a file of settings finds already set.
const PRESET: [&str; 9] =
    ["this", "app", "GLOBALS", "_SERVER", "_ENV", "_GET", "_POST", "_REQUEST", "_COOKIE"];

impl<'a> Interpreter<'a> {
    pub(super) fn variable(&mut self, name: &str, span: Span) -> Result<Value, Doubt> {
        match (self.scope.variables.get(name), &self.scope.rest) {
            (Some(entry), _) => self.fetch(entry.clone(), span),
            (None, Some(doubt)) => Err(doubt.clone()),
            _ if PRESET.contains(&name) => {
                Err(self.doubt(span, &format!("only PHP knows ${name}")))
            }
            _ => Ok(Value::Null),
        }
    }

    pub(super) fn element(
        &mut self,
        access: &'a ArrayAccessExpr<'a, 'a>,
        span: Span,
    ) -> Result<Option<Value>, Doubt> {
        let Some(index) = access.index else { return Ok(None) };
        let Some(key) = self.known(index)?.key() else { return Ok(None) };
        // One that our environment lacks may come with the request.
        if let (Some("_ENV" | "_SERVER"), Key::Text(name)) = (access.array.name_str(), &key)
            && let Some(text) = self.env.raw(name)
        {
            self.trace.read(name);
            return self.copied(text.into(), span).map(Some);
        }
        match self.known(access.array)? {
            Value::Array(array) => self.fetch(array.get(&key).unwrap_or_default(), span).map(Some),
            Value::Text(_) | Value::Closure(_) => Ok(None),
            _ => Ok(Some(Value::Null)),
        }
    }

    pub(super) fn assign(
        &mut self,
        assignment: &'a AssignExpr<'a, 'a>,
        span: Span,
    ) -> Result<Value, Doubt> {
        let AssignExpr { target, op, value, by_ref, .. } = assignment;
        if *by_ref {
            let doubt = self.beyond(span);
            self.lose_track(&doubt);
            return Err(doubt);
        }
        let old = (*op != AssignOp::Assign).then(|| self.entry(target, span));
        let entry = match old {
            None => self.entry(value, span),
            Some(old) if *op == AssignOp::Coalesce => match old.value {
                Value::Null => self.entry(value, span),
                _ => old,
            },
            Some(old) => {
                let mut new = self.entry(value, span);
                new.trace.absorb(&old.trace);
                let combined = operators::combining(*op)
                    .and_then(|operator| operators::binary(operator, &old.value, &new.value));
                let doubt = old.value.known().and(new.value.known()).err();
                new.value =
                    combined.unwrap_or_else(|| Value::Unknown(doubt.unwrap_or(self.beyond(span))));
                new
            }
        };
        self.store(target, entry.clone());
        self.fetch(entry, span)
    }

    /// `++` and `--`: the value before and after.
    pub(super) fn count(
        &mut self,
        target: Expression<'a>,
        by: i64,
    ) -> Result<(Value, Value), Doubt> {
        let before = self.known(target)?;
        let after =
            before.numeric().and_then(|it| operators::binary(BinaryOp::Add, &it, &Value::Int(by)));
        let after = after.unwrap_or_else(|| Value::Unknown(self.beyond(target.span)));
        self.store(target, after.clone().into());
        Ok((before, after))
    }

    /// Puts `entry` in a variable, in an element of one, or in each part of `[$a, $b]`.
    pub(super) fn store(&mut self, target: Expression<'a>, entry: Entry) {
        if let Err(doubt) = self.step(target.span, |it| it.try_store(target, entry)) {
            self.forget_in(target.span, "$", &doubt);
        }
    }

    fn try_store(&mut self, target: Expression<'a>, entry: Entry) -> Result<(), Doubt> {
        match &target.kind {
            ExprKind::Variable(name) => _ = self.scope.variables.insert(name, entry),
            ExprKind::ArrayAccess(access) => {
                if access.index.is_some_and(|key| self.is_other_option(key)) {
                    return Ok(());
                }
                let key = access.index.map(|index| self.key(index)).transpose()?;
                self.change(access.array, |array| match key {
                    Some(key) => array.insert(key, entry),
                    None => array.push(entry),
                })?;
            }
            ExprKind::Array(parts) => {
                let whole = entry.value.known()?;
                let whole = whole.array().ok_or_else(|| self.beyond(target.span))?;
                for (part, index) in parts.iter().zip(0..) {
                    let key = part.key.as_ref().map_or(Ok(Key::Int(index)), |key| self.key(key))?;
                    let mut item = whole.get(&key).unwrap_or_default();
                    item.trace.absorb(&entry.trace);
                    self.store(part.value(), item);
                }
            }
            ExprKind::Omit => {}
            ExprKind::VariableVariable(_) => self.lose_track(&self.beyond(target.span)),
            _ => return Err(self.beyond(target.span)),
        }
        Ok(())
    }

    pub(super) fn unset(&mut self, target: Expression<'a>) -> Result<(), Doubt> {
        match &target.kind {
            ExprKind::ArrayAccess(ArrayAccessExpr { array, index: Some(index), .. }) => {
                let key = self.key(index)?;
                self.change(array, |array| array.remove(&key))
            }
            _ => self.try_store(target, Entry::default()),
        }
    }

    /// `Arr::set($target, 'a.b', $value)`.
    pub(super) fn set_dotted(
        &mut self,
        target: Expression<'a>,
        path: Expression<'a>,
        value: Expression<'a>,
    ) -> Result<Value, Doubt> {
        fn set(array: &mut Array, path: &str, entry: Entry) {
            let Some((key, below)) = path.split_once('.') else {
                return array.insert(path.into(), entry);
            };
            let mut inner = match array.get(&key.into()).unwrap_or_default().value {
                Value::Array(inner) => Rc::unwrap_or_clone(inner),
                Value::Unknown(doubt) => Array::unknown(&doubt),
                _ => Array::default(),
            };
            set(&mut inner, below, entry);
            array.insert(key.into(), Value::from(inner).into());
        }
        let keys = self.known(path)?.text().filter(|keys| (1..200).contains(&keys.len()));
        let (keys, entry) =
            (keys.ok_or_else(|| self.beyond(path.span))?, self.entry(value, value.span));
        self.change(target, |array| set(array, &keys, entry))?;
        self.known(target)
    }

    /// Edits the array in a variable, or in an element of one.
    fn change(
        &mut self,
        target: Expression<'a>,
        edit: impl FnOnce(&mut Array),
    ) -> Result<(), Doubt> {
        let mut entry = self.entry(target, target.span);
        let mut array = match entry.value {
            Value::Array(array) => Rc::unwrap_or_clone(array),
            Value::Null => Array::default(),
            Value::Unknown(doubt) => Array::unknown(&doubt),
            _ => return Err(self.beyond(target.span)),
        };
        edit(&mut array);
        entry.value = array.into();
        self.store(target, entry);
        Ok(())
    }

    fn key(&mut self, expression: Expression<'a>) -> Result<Key, Doubt> {
        self.known(expression)?.key().ok_or_else(|| self.beyond(expression.span))
    }

    /// The value of an expression that may not be reached, for want of which `doubt` stands.
    pub(super) fn perhaps(&mut self, expression: Expression<'a>, doubt: &Doubt) -> Value {
        let before = self.scope.clone();
        let value = self.value(expression);
        self.join(&before, doubt);
        value
    }

    /// Keeps what is true of the variables both here and on the `other` way through the code.
    pub(super) fn join(&mut self, other: &Scope<'a>, doubt: &Doubt) {
        let work = other.variables.values().map(|entry| entry.value.weight()).sum();
        if let Err(doubt) = self.spend(work, Span::default()) {
            return self.lose_track(&doubt);
        }
        let unset =
            |scope: &Scope<'_>| scope.rest.clone().map_or(Value::Null, Value::Unknown).into();
        let (unset_here, unset_there): (Entry, Entry) = (unset(&self.scope), unset(other));
        for name in other.variables.keys() {
            self.scope.variables.entry(name).or_insert_with(|| unset_here.clone());
        }
        for (name, entry) in &mut self.scope.variables {
            *entry = entry.clone().either(other.variables.get(name).unwrap_or(&unset_there), doubt);
        }
        self.scope.rest = self.scope.rest.take().or(other.rest.clone());
    }

    /// Forgets each variable whose name follows `sigil` in the code at `span`. The text is searched
    /// because the tree of a long chain is too deep to walk.
    pub(super) fn forget_in(&mut self, span: Span, sigil: &str, doubt: &Doubt) {
        let code = self.scope.file.text(span);
        if self.spend(code.len() / 4, span).is_err() {
            return self.lose_track(doubt);
        }
        for rest in code.split(sigil).skip(1) {
            let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next();
            let unknown = Value::Unknown(doubt.clone());
            self.scope.variables.entry(name.unwrap_or(rest)).or_default().value = unknown;
        }
    }

    /// Forgets every variable.
    pub(super) fn lose_track(&mut self, doubt: &Doubt) {
        (self.scope.variables, self.scope.rest) = (Default::default(), Some(doubt.clone()));
    }
}
