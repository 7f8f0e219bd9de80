//! Gives libFuzzer's inputs to the target that `FUZZ_TARGET` names. `scripts/fuzz` runs it.

#![no_main]

mod targets;

use std::{env, sync::LazyLock};

static TARGET: LazyLock<targets::Target> = LazyLock::new(|| {
    let wanted = env::var("FUZZ_TARGET").unwrap_or_default();
    let found = targets::ALL.iter().find(|(name, _)| *name == wanted);
    found.expect("FUZZ_TARGET names a target").1
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| TARGET(input));
