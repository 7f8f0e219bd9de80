//! Where a value came from, or why it is unknown.

use std::{fmt, rc::Rc};

/// A file, and a line of it unless the whole file is meant.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) file: Rc<str>,
    pub(crate) line: Option<u32>,
}

impl Place {
    pub(crate) fn file(name: &str) -> Self {
        Self { file: name.into(), line: None }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.map_or(Ok(()), |line| write!(f, ", line {line}"))
    }
}

/// What stood in the way of a value. It names functions but quotes no code, which may hold a secret.
#[derive(Clone, Debug)]
pub(crate) struct Doubt {
    pub(crate) place: Place,
    pub(crate) why: Rc<str>,
}

impl Doubt {
    pub(crate) fn new(place: Place, why: &str) -> Self {
        Self { place, why: why.into() }
    }
}

/// What went into a value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    /// Where it is written.
    pub(crate) place: Option<Place>,
    /// The environment variables that were asked for, whether or not they are set.
    pub(crate) reads: Vec<Rc<str>>,
    /// Whether it holds a slug that Laravel may spell otherwise.
    pub(crate) is_inexact: bool,
    /// Whether it was cached, and its file would now give something else.
    pub(crate) is_stale: bool,
}

impl Trace {
    /// No setting is made of more variables, and a loop cannot make the list long.
    const MOST_READS: usize = 32;

    pub(crate) fn has_read(&self, variable: &str) -> bool {
        self.reads.iter().any(|read| **read == *variable)
    }

    pub(super) fn read(&mut self, variable: &Rc<str>) {
        if self.reads.len() < Self::MOST_READS && !self.has_read(variable) {
            self.reads.push(variable.clone());
        }
    }

    /// Adds what went into an ingredient.
    pub(crate) fn absorb(&mut self, other: &Self) {
        other.reads.iter().for_each(|variable| self.read(variable));
        self.is_inexact |= other.is_inexact;
        self.is_stale |= other.is_stale;
    }
}
