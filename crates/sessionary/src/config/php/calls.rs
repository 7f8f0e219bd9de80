//! Calls: of the app's own functions and closures, and of those in the [library](super::library).

use std::rc::Rc;

use php_ast::{Arg, ArgKind, CastKind, ExprKind, Span, resolve::NameContext};

use super::{
    interpreter::{Body, Expression, Function, Interpreter, Variables},
    operators,
    trace::Doubt,
    value::{Entry, Value},
};

type Arguments<'a> = &'a [Arg<'a, 'a>];

/// Laravel's `Str`, by its own name and by its alias.
const STR: [&str; 2] = ["illuminate\\support\\str", "str"];
const ARR: [&str; 2] = ["illuminate\\support\\arr", "arr"];
const ENV: &str = "illuminate\\support\\env";

impl<'a> Interpreter<'a> {
    /// The value of a call, or of an expression that makes a closure.
    pub(super) fn call(&mut self, expression: Expression<'a>) -> Result<Value, Doubt> {
        let span = expression.span;
        let result = match &expression.kind {
            ExprKind::FunctionCall(call) => self.function_call(call.name, &call.args, span),
            ExprKind::StaticMethodCall(call) => {
                self.static_call(call.class, call.method, &call.args, span)
            }
            ExprKind::MethodCall(_) => self.fluent(expression).map(Value::Text),
            _ => self.closure(expression),
        };
        if let Err(doubt) = &result {
            // A closure in it may have been given variables to change.
            self.forget_in(span, "&$", doubt);
        }
        self.copied(result?, span)
    }

    fn function_call(
        &mut self,
        callee: Expression<'a>,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Value, Doubt> {
        let ExprKind::Name(written) = &callee.kind else {
            let (callee, values) = (self.known(callee)?, self.arguments(arguments)?);
            return self.apply(&callee, &values, span);
        };
        let mut names = self.resolve(written, NameContext::Function);
        names.iter_mut().for_each(|name| name.make_ascii_lowercase());
        let own = names.iter().find_map(|name| self.functions.get(name)).cloned();
        // The Safe library's functions differ from PHP's only in how they fail.
        let name = names.last().map_or("", |name| name.strip_prefix("safe\\").unwrap_or(name));
        if name == "extract" {
            self.lose_track(&self.beyond(span));
        }
        let result = match own {
            Some(function) => {
                self.arguments(arguments).and_then(|values| self.invoke(&function, &values, span))
            }
            None => self.built_in(name, &written.join_parts(), arguments, span),
        };
        result.inspect_err(|doubt| self.forget_arguments(arguments, doubt))
    }

    fn static_call(
        &mut self,
        class: Expression<'a>,
        method: Expression<'a>,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Value, Doubt> {
        let (ExprKind::Name(written), Some(method)) = (&class.kind, method.name_str()) else {
            return Err(self.beyond(span));
        };
        if let ("set", [target, path, value]) = (method, arguments)
            && ARR.contains(&&*self.class_name(class))
            && let (Some(target), Some(path), Some(value)) =
                (target.value(), path.value(), value.value())
        {
            let set = self.set_dotted(target, path, value);
            return set.inspect_err(|doubt| self.forget_in(target.span, "$", doubt));
        }
        let name = match self.class_name(class) {
            class if STR.contains(&&*class) => format!("str::{method}"),
            class if ARR.contains(&&*class) => format!("arr::{method}"),
            class if class == ENV && method == "get" => "env".to_owned(),
            _ => String::new(),
        };
        let shown = format!("{}::{method}", written.join_parts());
        let result = self.built_in(&name.to_lowercase(), &shown, arguments, span);
        result.inspect_err(|doubt| self.forget_arguments(arguments, doubt))
    }

    fn class_name(&self, class: Expression<'a>) -> String {
        let ExprKind::Name(name) = &class.kind else { return String::new() };
        self.resolve(name, NameContext::Class).concat().to_lowercase()
    }

    /// The string in a chain such as `Str::of($name)->slug()->append('_session')`.
    fn fluent(&mut self, expression: Expression<'a>) -> Result<Rc<str>, Doubt> {
        let span = expression.span;
        let value = match &expression.kind {
            ExprKind::MethodCall(call) => {
                let text = self.step(span, |it| it.fluent(call.object))?;
                let method = call.method.name_str().unwrap_or_default().to_lowercase();
                let values = [vec![Value::Text(text)], self.arguments(&call.args)?].concat();
                self.library(&format!("stringable::{method}"), &values, span)?
            }
            ExprKind::StaticMethodCall(call)
                if STR.contains(&&*self.class_name(call.class))
                    && call.method.name_str() == Some("of") =>
            {
                self.arguments(&call.args)?.pop()
            }
            ExprKind::FunctionCall(call) if self.scope.file.text(call.name.span) == "str" => {
                self.arguments(&call.args)?.pop()
            }
            _ => self.known(expression).map(|_| None)?,
        };
        let text = value.map(Value::known).transpose()?.and_then(|value| value.text());
        let text = text.ok_or_else(|| self.beyond(span))?;
        self.spend(text.len(), span).map(|()| text)
    }

    fn built_in(
        &mut self,
        name: &str,
        shown: &str,
        arguments: Arguments<'a>,
        span: Span,
    ) -> Result<Value, Doubt> {
        let was_inexact = self.trace.is_inexact;
        let values = self.arguments(arguments)?;
        // A default that is not used cannot spoil the result.
        if let ("env", [Value::Text(variable), ..]) = (name, &values[..])
            && self.env.contains(variable)
        {
            self.trace.is_inexact = was_inexact;
        }
        let value = self.library(name, &values, span)?.ok_or_else(|| {
            let unknown = values.into_iter().find_map(|value| value.known().err());
            unknown.unwrap_or_else(|| self.doubt(span, &format!("only PHP can run {shown}()")))
        });
        value?.known()
    }

    fn arguments(&mut self, arguments: Arguments<'a>) -> Result<Vec<Value>, Doubt> {
        let value = |argument: &'a Arg<'a, 'a>| match (&argument.kind, &argument.name) {
            (ArgKind::Value(expression), None) => Ok(self.value(expression)),
            _ => Err(self.beyond(argument.span)),
        };
        arguments.iter().map(value).collect()
    }

    /// An unknown function may take an argument by reference, as `preg_match` and `array_shift` do.
    fn forget_arguments(&mut self, arguments: Arguments<'a>, doubt: &Doubt) {
        for argument in arguments.iter().filter_map(Arg::value) {
            let ExprKind::Variable(name) = &argument.kind else { continue };
            let held = self.scope.variables.get(name.as_str()).map(|entry| &entry.value);
            if matches!(held, None | Some(Value::Null | Value::Array(_))) {
                self.forget_in(argument.span, "$", doubt);
            }
        }
    }

    fn closure(&mut self, expression: Expression<'a>) -> Result<Value, Doubt> {
        let (parameters, body, return_type, captured) = match &expression.kind {
            ExprKind::ArrowFunction(it) => {
                (&it.params, Body::Arrow(it.body), &it.return_type, self.scope.variables.clone())
            }
            ExprKind::Closure(it) if it.use_vars.iter().all(|used| !used.by_ref) => {
                let names = it.use_vars.iter().filter_map(|used| used.name.as_str());
                let captured: Variables<'a> = names
                    .filter_map(|name| Some((name, self.scope.variables.get(name)?.clone())))
                    .collect();
                (&it.params, Body::Block(&it.body.stmts), &it.return_type, captured)
            }
            _ => return Err(self.beyond(expression.span)),
        };
        self.spend(20 * (1 + captured.len()), expression.span)?;
        let (return_type, scope) =
            (return_type.as_ref().map(|it| it.span), self.scope.inner(captured));
        self.closures.push(Function { parameters, body, return_type, scope }.into());
        Ok(Value::Closure(self.closures.len() - 1))
    }

    /// Calls a closure, or the library's function that a string names.
    pub(super) fn apply(
        &mut self,
        callee: &Value,
        values: &[Value],
        span: Span,
    ) -> Result<Value, Doubt> {
        let value = self.step(span, |it| match callee.clone().known()? {
            Value::Closure(index) => it.invoke(&it.closures[index].clone(), values, span),
            Value::Text(name) => it.library(&name, values, span)?.ok_or_else(|| it.beyond(span)),
            _ => Err(it.beyond(span)),
        });
        self.copied(value?, span)
    }

    fn invoke(
        &mut self,
        function: &Function<'a>,
        values: &[Value],
        span: Span,
    ) -> Result<Value, Doubt> {
        self.spend(function.scope.variables.len() + function.parameters.len(), span)?;
        let beyond = self.beyond(span);
        self.within(function.scope.clone(), |it| {
            for (at, parameter) in function.parameters.iter().enumerate() {
                let default = || Some(it.value(parameter.default.as_ref()?));
                let value = values.get(at).cloned().or_else(default);
                let value = value.filter(|_| !parameter.by_ref && !parameter.variadic);
                let hint = parameter.type_hint.as_ref().map(|hint| hint.span);
                let value = it.coerce(value.ok_or_else(|| beyond.clone())?, hint);
                it.scope.variables.insert(parameter.name.or_error(), Entry::from(value));
            }
            let value = match function.body {
                Body::Block(statements) => it.body(statements),
                Body::Arrow(expression) => it.value(expression),
            };
            it.coerce(value, function.return_type).known()
        })
    }

    /// The value as a parameter or a result of the type at `hint` takes it.
    fn coerce(&self, value: Value, hint: Option<Span>) -> Value {
        let Some(span) = hint else { return value };
        let types = self.scope.file.text(span).trim_start_matches('?');
        let own = match value {
            Value::Bool(_) => "bool",
            Value::Int(_) => "int",
            Value::Float(_) => "float",
            Value::Text(_) => "string",
            _ => return value,
        };
        let converted = match types {
            _ if types.split('|').any(|one| [own, "mixed"].contains(&one.trim())) => Some(value),
            "int" => value.number().and_then(|number| operators::cast(CastKind::Int, &number)),
            "float" => value.number().and_then(|number| operators::cast(CastKind::Float, &number)),
            "string" => operators::cast(CastKind::String, &value),
            "bool" => operators::cast(CastKind::Bool, &value),
            _ => None,
        };
        converted.unwrap_or_else(|| Value::Unknown(self.beyond(span)))
    }
}
