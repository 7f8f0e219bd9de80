use sessionary_simulation::{Failure, Summary, world::Detail};

/// About 170 seeds. The binary runs as many as you like.
const REQUESTS: u64 = 15_000;

#[test]
fn no_seed_breaks_an_invariant() {
    let mut summary = Summary::default();
    while summary.requests < REQUESTS {
        let seed = summary.seeds;
        if let Some(fault) = summary.add(seed) {
            panic!("{}", Failure::explain(seed, fault, Detail::Steps));
        }
    }
}
