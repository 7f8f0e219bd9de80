//! What a Redis server answers.

use sessionary::store::fuzz_resp;

pub(super) fn run(input: &[u8]) {
    for piece in [1, 2, 7] {
        assert!(fuzz_resp(input, piece), "in pieces of {piece}");
    }
}
