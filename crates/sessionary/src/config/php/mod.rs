//! Works out what a PHP file of settings returns, without running PHP.
//!
//! It follows the part of the language that such files are written in. Whatever lies outside that
//! part becomes [`Value::Unknown`], as does all that is computed from it, so one odd entry spoils
//! only itself. Nothing is written, run or connected to, and time, memory and depth are bounded.

mod calls;
mod convert;
mod expressions;
mod files;
mod interpreter;
mod library;
mod operators;
mod statements;
mod trace;
mod value;
mod variables;

pub(super) use self::{
    interpreter::{Interpreter, isolated},
    trace::{Doubt, Place, Trace},
    value::{Array, Entry, Key, Value},
};
