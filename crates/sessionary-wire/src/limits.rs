//! Bounds on size and nesting, and the accounting that readers and writers share.

/// How large and how deep data may be. A back-reference counts as a copy of what it points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most bytes.
    pub max_bytes: usize,
    /// The most arrays and objects inside one another, the outermost included. Anything above
    /// [`Limits::DEPTH_CEILING`] counts as that.
    pub max_depth: usize,
}

impl Limits {
    /// The deepest nesting that any setting allows, so that none can overflow a thread's stack.
    /// It is also where PHP's JSON functions stop.
    pub const DEPTH_CEILING: usize = 512;

    /// These limits.
    pub const fn new(max_bytes: usize, max_depth: usize) -> Self {
        Self { max_bytes, max_depth }
    }
}

/// 1 MiB and 512 levels.
impl Default for Limits {
    fn default() -> Self {
        Self::new(1 << 20, Self::DEPTH_CEILING)
    }
}

/// The limit that was passed.
#[derive(Clone, Copy)]
pub(crate) enum Exceeded {
    Bytes(usize),
    Depth(usize),
}

/// Tracks one pass over a document. Readers and writers count alike, so that whatever is written
/// can be read back under the same limits.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    limits: Limits,
    depth: usize,
    deepest: usize,
    /// The bytes that back-references have stood for so far.
    repeated: usize,
}

/// Where the measuring of a value began.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    expanded: usize,
    deepest: usize,
}

/// What a value takes with its back-references written out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    bytes: usize,
    height: usize,
}

impl Budget {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            // No allocation is larger, and it leaves room to add sizes without overflow.
            limits: Limits::new(
                limits.max_bytes.min(usize::MAX / 4),
                limits.max_depth.min(Limits::DEPTH_CEILING),
            ),
            depth: 0,
            deepest: 0,
            repeated: 0,
        }
    }

    /// Checks a document of `length` literal bytes.
    pub(crate) fn fit(&self, length: usize) -> Result<(), Exceeded> {
        if length.saturating_add(self.repeated) > self.limits.max_bytes {
            return Err(Exceeded::Bytes(self.limits.max_bytes));
        }
        Ok(())
    }

    pub(crate) fn enter(&mut self) -> Result<(), Exceeded> {
        self.reach(self.depth + 1)?;
        self.depth += 1;
        Ok(())
    }

    pub(crate) fn leave(&mut self) {
        self.depth -= 1;
    }

    pub(crate) fn start(&mut self, position: usize) -> Mark {
        Mark {
            expanded: position + self.repeated,
            deepest: std::mem::replace(&mut self.deepest, self.depth),
        }
    }

    pub(crate) fn finish(&mut self, mark: Mark, position: usize) -> Extent {
        let height = self.deepest - self.depth;
        self.deepest = self.deepest.max(mark.deepest);
        Extent { bytes: position + self.repeated - mark.expanded, height }
    }

    /// Counts a back-reference.
    pub(crate) fn repeat(&mut self, extent: Extent) -> Result<(), Exceeded> {
        self.repeated += extent.bytes;
        self.fit(0)?;
        self.reach(self.depth + extent.height)
    }

    fn reach(&mut self, depth: usize) -> Result<(), Exceeded> {
        if depth > self.limits.max_depth {
            return Err(Exceeded::Depth(self.limits.max_depth));
        }
        self.deepest = self.deepest.max(depth);
        Ok(())
    }
}
