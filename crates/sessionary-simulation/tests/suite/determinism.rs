use sessionary_simulation::{
    plan::Plan,
    world::{Detail, run},
};

#[test]
fn a_seed_plays_the_same_every_time_and_at_any_detail() {
    for seed in 0..30 {
        let play = |detail| run(&Plan::from_seed(seed), detail).history;
        assert_eq!(play(Detail::Silent), play(Detail::Wire), "seed {seed}");
    }
}
