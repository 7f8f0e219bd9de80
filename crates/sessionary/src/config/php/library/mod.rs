//! The functions and constants of PHP and Laravel that files of settings use.
//!
//! Each takes only the forms of a call that it is sure of, and gives `None` for the others.

mod arrays;
pub(super) mod constants;
mod environment;
mod scalars;
mod strings;
mod url;

use php_ast::Span;

use super::{interpreter::Interpreter, trace::Doubt, value::Value};

impl Interpreter<'_> {
    /// Calls the function of this `name`, which is in lower case. A method is `class::method`.
    pub(super) fn library(
        &mut self,
        name: &str,
        arguments: &[Value],
        span: Span,
    ) -> Result<Option<Value>, Doubt> {
        if let Some(value) = self.environment(name, arguments, span)? {
            return Ok(Some(value));
        }
        if let Some(value) = self.with_callback(name, arguments, span)? {
            return Ok(Some(value));
        }
        if arguments.iter().any(|argument| matches!(argument, Value::Unknown(_))) {
            return Ok(None);
        }
        // What is made from an array is made from its entries.
        if matches!(name, "implode" | "join" | "arr::get" | "data_get") {
            let arrays = arguments.iter().filter_map(Value::array);
            arrays.flat_map(|array| array.iter()).for_each(|(_, it)| self.trace.absorb(&it.trace));
        }
        Ok(scalars::call(name, arguments)
            .or_else(|| arrays::call(name, arguments))
            .or_else(|| strings::call(name, arguments))
            .or_else(|| strings::helper(name, arguments, &mut self.trace))
            .or_else(|| url::call(name, arguments)))
    }
}
