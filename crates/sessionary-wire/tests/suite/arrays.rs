//! An array against a plain list of pairs, through every way that it has of finding a key.

use proptest::{collection::vec, prelude::*};
use sessionary_wire::{Array, Key, Value};

#[derive(Clone, Debug)]
enum Step {
    Insert(String),
    Remove(String),
    KeepMultiplesOf(i64),
}

fn names() -> Vec<String> {
    let spellings = |n| [format!("{n}"), format!("key{n}")];
    (-1..60).flat_map(spellings).collect()
}

fn step() -> impl Strategy<Value = Step> {
    let name = || proptest::sample::select(names());
    prop_oneof![
        30 => name().prop_map(Step::Insert),
        15 => name().prop_map(Step::Remove),
        1 => (1..3_i64).prop_map(Step::KeepMultiplesOf),
    ]
}

proptest! {
    #[test]
    fn keys_are_found_and_stay_in_order_as_a_list_becomes_a_map(
        length in 0..50_i64,
        steps in vec(step(), 0..80),
    ) {
        let mut model: Vec<_> = (0..length).map(|n| (Key::Int(n), n)).collect();
        let (mut array, names) = ((0..length).map(Value::Int).collect::<Array>(), names());
        for (number, step) in (100..).zip(steps) {
            let place = |name: &str| model.iter().position(|(key, _)| *key == Key::from(name));
            match step {
                Step::Insert(name) => {
                    array.insert(name.as_str(), Value::Int(number));
                    match place(&name) {
                        Some(index) => model[index].1 = number,
                        None => model.push((name.into(), number)),
                    }
                }
                Step::Remove(name) => {
                    let expected = place(&name).map(|index| Value::Int(model.remove(index).1));
                    prop_assert_eq!(array.remove(&name), expected);
                }
                Step::KeepMultiplesOf(n) => {
                    array.retain(|_, value| value.as_int().unwrap() % n == 0);
                    model.retain(|(_, value)| value % n == 0);
                }
            }
            prop_assert!(array.keys().eq(model.iter().map(|(key, _)| key)));
            for (key, value) in &model {
                prop_assert_eq!(array.get(&key.to_string()), Some(&Value::Int(*value)));
            }
            let found = names.iter().filter(|name| array.get(name).is_some());
            prop_assert_eq!(found.count(), model.len());
        }
    }
}
