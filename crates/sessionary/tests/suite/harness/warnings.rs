//! Counting what the library logs.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use tracing::{Dispatch, Event, Level, Metadata, Subscriber, span};

pub(crate) fn warnings_of(action: impl FnOnce()) -> usize {
    let count = Arc::<AtomicUsize>::default();
    // With only one, tracing would cache what a thread that has none is interested in.
    let _second = Dispatch::new(Warnings(Arc::default()));
    tracing::subscriber::with_default(Warnings(count.clone()), action);
    count.load(Relaxed)
}

struct Warnings(Arc<AtomicUsize>);

impl Subscriber for Warnings {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() == Level::WARN
    }

    fn event(&self, _: &Event<'_>) {
        self.0.fetch_add(1, Relaxed);
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}
