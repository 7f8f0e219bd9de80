//! Which way to read a value that could mean several things.
//!
//! Most types say what they expect. Those that do not, such as a tagged enum or anything under
//! `flatten`, are first offered the value as it was put. If PHP has changed it since, or another
//! type is reading it, that may not do, and the other ways are tried in turn.

use std::cell::Cell;

/// Up to this many empty arrays are tried in every mix of lists and maps.
const MIXED: u32 = 4;

pub(super) struct Reading {
    /// Whether to go by the types that the value remembers.
    typed: bool,
    /// Whether bytes are offered as such. As text, they may get replacement characters.
    binary: bool,
    /// A bit for each empty array, in the order met, that is offered as a map.
    maps: u64,
    empty_arrays: Cell<u32>,
    had_choice: Cell<bool>,
}

impl Reading {
    fn new(typed: bool, binary: bool, maps: u64) -> Self {
        Self { typed, binary, maps, empty_arrays: Cell::new(0), had_choice: Cell::new(false) }
    }

    /// The first reading that `read` accepts, or else its error for the value as it was put.
    pub(super) fn first_that_fits<T, E>(read: impl Fn(&Self) -> Result<T, E>) -> Result<T, E> {
        let exact = Self::new(true, true, 0);
        read(&exact).or_else(|error| exact.others().find_map(|it| read(&it).ok()).ok_or(error))
    }

    /// Those that lose bytes come last.
    fn others(&self) -> impl Iterator<Item = Self> {
        let empty = self.empty_arrays.get();
        let mixes = (1..1 << empty.min(MIXED)).chain((empty > MIXED).then_some(u64::MAX));
        let looser = [(false, true), (true, false), (false, false)].into_iter();
        let had_choice = self.had_choice.get();
        let looser = looser.filter(move |_| had_choice);
        mixes
            .map(|maps| Self::new(true, true, maps))
            .chain(looser.map(|(typed, binary)| Self::new(typed, binary, 0)))
    }

    pub(super) fn is_typed(&self) -> bool {
        self.had_choice.set(true);
        self.typed
    }

    pub(super) fn is_binary(&self) -> bool {
        self.had_choice.set(true);
        self.binary
    }

    /// Whether the next empty array is a map, as it is if PHP has emptied one.
    pub(super) fn is_empty_map(&self) -> bool {
        let position = self.empty_arrays.replace(self.empty_arrays.get().saturating_add(1));
        self.maps >> position.min(u64::BITS - 1) & 1 == 1
    }
}
