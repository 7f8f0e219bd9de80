//! The value of an expression.

use std::mem;

use php_ast::{
    ArrayElement, ArrayElementKind, BinaryExpr, BinaryOp, ExprKind, MagicConstKind, MatchExpr,
    Span, StaticAccessExpr, StringPart, TernaryExpr, UnaryPostfixOp, UnaryPrefixOp,
    resolve::NameContext,
};

use super::{
    interpreter::{Expression, Interpreter},
    library::constants,
    operators,
    trace::Doubt,
    value::{Array, Entry, Value},
};

impl<'a> Interpreter<'a> {
    pub(super) fn value(&mut self, expression: Expression<'a>) -> Value {
        self.known(expression).unwrap_or_else(Value::Unknown)
    }

    pub(super) fn known(&mut self, expression: Expression<'a>) -> Result<Value, Doubt> {
        self.step(expression.span, |it| it.evaluate(expression)?.known())
    }

    pub(super) fn holds(&mut self, condition: Expression<'a>) -> Result<bool, Doubt> {
        self.known(condition)?.is_true().ok_or_else(|| self.beyond(condition.span))
    }

    /// The value with a trace of its own, for an array or a variable to keep.
    pub(super) fn entry(&mut self, expression: Expression<'a>, written_at: Span) -> Entry {
        let outer = mem::take(&mut self.trace);
        let value = self.value(expression);
        let mut trace = mem::replace(&mut self.trace, outer);
        trace.place = Some(self.scope.file.place(written_at));
        Entry { value, trace }
    }

    /// Takes a value out of an array or a variable.
    pub(super) fn fetch(&mut self, entry: Entry, span: Span) -> Result<Value, Doubt> {
        self.trace.absorb(&entry.trace);
        self.copied(entry.value, span)
    }

    fn evaluate(&mut self, expression: Expression<'a>) -> Result<Value, Doubt> {
        let span = expression.span;
        let value = match &expression.kind {
            ExprKind::Null => Some(Value::Null),
            ExprKind::Bool(flag) => Some(Value::Bool(*flag)),
            ExprKind::Int(int) => Some(Value::Int(*int)),
            ExprKind::Float(float) => Some(Value::Float(*float)),
            ExprKind::String(bytes) => Some(self.literal(bytes.to_str(), span)?),
            ExprKind::Nowdoc { value, .. } => Some(self.literal(Some(value), span)?),
            ExprKind::InterpolatedString(parts) | ExprKind::Heredoc { parts, .. } => {
                Some(self.interpolate(parts, span)?)
            }
            ExprKind::Array(elements) => Some(self.array(elements)?),
            ExprKind::Parenthesized(inner) | ExprKind::ErrorSuppress(inner) => {
                Some(self.known(inner)?)
            }
            ExprKind::Cast(kind, inner) => operators::cast(*kind, &self.known(inner)?),
            ExprKind::Binary(binary) => self.binary(binary)?,
            ExprKind::UnaryPrefix(unary) => match unary.op {
                UnaryPrefixOp::BooleanNot => Some((!self.holds(unary.operand)?).into()),
                UnaryPrefixOp::Plus => self.known(unary.operand)?.number(),
                UnaryPrefixOp::Negate => {
                    operators::binary(BinaryOp::Mul, &self.known(unary.operand)?, &Value::Int(-1))
                }
                UnaryPrefixOp::PreIncrement => Some(self.count(unary.operand, 1)?.1),
                UnaryPrefixOp::PreDecrement => Some(self.count(unary.operand, -1)?.1),
                _ => None,
            },
            ExprKind::UnaryPostfix(unary) => {
                let by = if unary.op == UnaryPostfixOp::PostIncrement { 1 } else { -1 };
                Some(self.count(unary.operand, by)?.0)
            }
            ExprKind::Ternary(ternary) => Some(self.ternary(ternary)),
            ExprKind::NullCoalesce(pair) => Some(match self.known(pair.left) {
                Ok(Value::Null) => self.value(pair.right),
                Ok(value) => value,
                Err(doubt) => {
                    self.perhaps(pair.right, &doubt);
                    Value::Unknown(doubt)
                }
            }),
            ExprKind::Match(choice) => self.choose(choice)?,
            ExprKind::Empty(inner) => Some((!self.holds(inner)?).into()),
            ExprKind::Isset(all) => {
                let mut are_set = true;
                for one in all.iter() {
                    are_set = are_set && !matches!(self.known(one)?, Value::Null);
                }
                Some(are_set.into())
            }
            ExprKind::Variable(name) => Some(self.variable(name, span)?),
            ExprKind::ArrayAccess(access) => self.element(access, span)?,
            ExprKind::Assign(assignment) => Some(self.assign(assignment, span)?),
            ExprKind::Name(name) => {
                let names = self.resolve(name, NameContext::Const);
                match names.iter().find_map(|name| self.constants.get(name)) {
                    Some(entry) => Some(self.fetch(entry.clone(), span)?),
                    None => names.last().and_then(|name| constants::global(name)),
                }
            }
            ExprKind::ClassConstAccess(access) => {
                self.class_constant(access).and_then(|(class, name)| constants::of(&class, name))
            }
            ExprKind::MagicConst(kind) => match (kind, &self.scope.file.path) {
                (MagicConstKind::File, path) => path.to_str().map(Value::from),
                (MagicConstKind::Dir, path) => {
                    path.parent().and_then(|it| it.to_str()).map(Value::from)
                }
                _ => None,
            },
            ExprKind::Include(_, path) => Some(self.include(path)?),
            ExprKind::FunctionCall(_)
            | ExprKind::StaticMethodCall(_)
            | ExprKind::MethodCall(_)
            | ExprKind::Closure(_)
            | ExprKind::ArrowFunction(_) => Some(self.call(expression)?),
            _ => None,
        };
        value.ok_or_else(|| self.beyond(span))
    }

    /// Bytes that are not UTF-8 were replaced when the file was read.
    fn literal(&mut self, text: Option<&str>, span: Span) -> Result<Value, Doubt> {
        match text.filter(|text| !text.contains(char::REPLACEMENT_CHARACTER)) {
            Some(text) => self.copied(text.into(), span),
            None => Err(self.doubt(span, "this string is not UTF-8")),
        }
    }

    fn interpolate(&mut self, parts: &'a [StringPart<'a, 'a>], span: Span) -> Result<Value, Doubt> {
        let mut text = String::new();
        for part in parts {
            let value = match part {
                StringPart::Literal(bytes) => self.literal(bytes.to_str(), span)?,
                StringPart::Expr(inner) => self.known(inner)?,
                _ => return Err(self.beyond(span)),
            };
            text += &value.text().ok_or_else(|| self.beyond(span))?;
        }
        Ok(text.into())
    }

    fn array(&mut self, elements: &'a [ArrayElement<'a, 'a>]) -> Result<Value, Doubt> {
        let mut array = Array::default();
        for element in elements {
            self.spend(1, element.span)?;
            let key = element.key.as_ref().map(|key| (key, self.known(key)));
            let mut entry = self.entry(element.value(), element.span);
            if element.is_by_ref() {
                entry.value = Value::Unknown(self.beyond(element.span));
            }
            match (&element.kind, key) {
                (ArrayElementKind::Spread(_), _) => {
                    self.trace.absorb(&entry.trace);
                    match entry.value {
                        Value::Array(other) => array.merge(&other),
                        Value::Unknown(doubt) => array.merge_unknown(&doubt),
                        _ => return Err(self.beyond(element.span)),
                    }
                }
                (_, None) => array.push(entry),
                (_, Some((_, Ok(key)))) => {
                    array.insert(key.key().ok_or_else(|| self.beyond(element.span))?, entry);
                }
                (_, Some((key, Err(_)))) if self.is_other_option(key) => {}
                (_, Some((_, Err(doubt)))) => array.merge_unknown(&doubt),
            }
        }
        Ok(array.into())
    }

    /// Whether `key` is an extension's constant that we have no number for, and so no use for.
    pub(super) fn is_other_option(&self, key: Expression<'a>) -> bool {
        let ExprKind::ClassConstAccess(access) = &key.kind else { return false };
        self.class_constant(access).is_some_and(|(class, name)| {
            constants::is_extension(&class) && constants::of(&class, name).is_none()
        })
    }

    fn class_constant(&self, access: &'a StaticAccessExpr<'a, 'a>) -> Option<(String, &'a str)> {
        let ExprKind::Name(class) = &access.class.kind else { return None };
        Some((self.resolve(class, NameContext::Class).pop()?, access.member.name_str()?))
    }

    fn binary(&mut self, binary: &'a BinaryExpr<'a, 'a>) -> Result<Option<Value>, Doubt> {
        let decisive = match binary.op {
            BinaryOp::BooleanAnd | BinaryOp::LogicalAnd => false,
            BinaryOp::BooleanOr | BinaryOp::LogicalOr => true,
            operator => {
                let (left, right) = (self.known(binary.left), self.known(binary.right));
                return Ok(operators::binary(operator, &left?, &right?));
            }
        };
        let outcome = match self.holds(binary.left) {
            Ok(left) if left == decisive => left,
            Ok(_) => self.holds(binary.right)?,
            Err(doubt) if self.perhaps(binary.right, &doubt).is_true() == Some(decisive) => {
                decisive
            }
            Err(doubt) => return Err(doubt),
        };
        Ok(Some(outcome.into()))
    }

    fn ternary(&mut self, ternary: &'a TernaryExpr<'a, 'a>) -> Value {
        let condition = self.value(ternary.condition);
        match (condition.is_true(), ternary.then_expr) {
            (Some(true), Some(then)) => self.value(then),
            (Some(true), None) => condition,
            (Some(false), _) => self.value(ternary.else_expr),
            (None, then) => {
                let doubt = condition.known().err();
                let doubt = doubt.unwrap_or_else(|| self.beyond(ternary.condition.span));
                let then = then.map(|then| self.perhaps(then, &doubt));
                let otherwise = self.perhaps(ternary.else_expr, &doubt);
                then.map_or(Value::Unknown(doubt.clone()), |then| then.either(&otherwise, &doubt))
            }
        }
    }

    fn choose(&mut self, choice: &'a MatchExpr<'a, 'a>) -> Result<Option<Value>, Doubt> {
        let subject = self.known(choice.subject)?;
        for arm in choice.arms.iter() {
            for condition in arm.conditions.iter().flat_map(|conditions| conditions.iter()) {
                match self.known(condition)?.is_identical(&subject) {
                    Some(true) => return self.known(&arm.body).map(Some),
                    Some(false) => {}
                    None => return Ok(None),
                }
            }
        }
        let default = choice.arms.iter().find(|arm| arm.conditions.is_none());
        default.map(|arm| self.known(&arm.body)).transpose()
    }
}
