//! Seeded random values: round trips, and the same work done by real PHP.

use proptest::{
    collection::vec,
    prelude::*,
    strategy::ValueTree,
    test_runner::{Config, RngSeed, TestRunner},
};
use sessionary_wire::{Array, Key, Limits, Payload, Serialization, Value, from_value, to_value};

use crate::support::{assert_stores, payload, php, value};

pub(crate) fn config() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

fn sample<S: Strategy>(strategy: S, count: usize) -> Vec<S::Value> {
    let mut runner = TestRunner::new(config());
    (0..count).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

fn floats() -> impl Strategy<Value = f64> {
    let finite =
        any::<u64>().prop_map(f64::from_bits).prop_filter("finite", |float| float.is_finite());
    // Few binary places give ties between two shortest forms.
    let tied =
        (any::<i64>(), 0..14).prop_map(|(int, places)| (int >> 10) as f64 / 2_f64.powi(places));
    let decimal = (-999..999, -9..20).prop_map(|(int, power)| f64::from(int) * 10_f64.powi(power));
    prop_oneof![finite, tied, decimal]
}

fn text() -> impl Strategy<Value = String> {
    vec(any::<char>(), 0..6).prop_map(String::from_iter)
}

/// Values that both serializations can hold.
pub(crate) fn values() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        floats().prop_map(Value::from),
        text().prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 24, 6, |inner| {
        let key = prop_oneof![(-2..4_i64).prop_map(Key::Int), text().prop_map(Key::from)];
        prop_oneof![
            vec(inner.clone(), 0..6).prop_map(Array::from_iter),
            vec((key, inner), 0..6).prop_map(Array::from_iter),
        ]
        .prop_map(Value::from)
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn values_survive_serialize_and_serde(tree in values(), binary in any::<Vec<u8>>()) {
        let original = Value::Array([tree, Value::String(binary.into())].into_iter().collect());
        prop_assert_eq!(&value(original.to_php(Limits::default())?), &original);
        prop_assert_eq!(&to_value(&original)?, &original);
        prop_assert_eq!(&from_value::<Value>(&original)?, &original);
    }

    #[test]
    fn an_array_of_any_size_acts_as_an_ordered_map(steps in vec((0..60_i64, 0..5_i64), 0..200)) {
        let (mut array, mut model) = (Array::new(), Vec::<(Key, Value)>::new());
        for (number, action) in steps {
            let name = if number % 2 == 0 { number.to_string() } else { format!("k{number}") };
            let position = model.iter().position(|(key, _)| key.to_string() == name);
            prop_assert_eq!(array.get(&name), position.map(|index| &model[index].1));
            if action == 0 {
                prop_assert_eq!(array.remove(&name), position.map(|index| model.remove(index).1));
                continue;
            }
            array.insert(name.as_str(), action.into());
            match position {
                Some(index) => model[index].1 = action.into(),
                None => model.push((name.into(), action.into())),
            }
        }
        prop_assert!(array.iter().eq(model.iter().map(|(key, value)| (key, value))));
    }
}

#[test]
fn php_writes_the_same_bytes_in_both_serializations() {
    let many_floats =
        vec(floats().prop_map(Value::from), 200).prop_map(|all| Array::from_iter(all).into());
    let values = [sample(values(), 500), sample(many_floats, 25)].concat();
    let stored: Vec<_> =
        values.iter().map(|value| value.to_php(Limits::default()).unwrap()).collect();
    assert_eq!(php("return serialize(unserialize($input));", &stored), stored);

    let json = php("return json_encode(['v' => unserialize($input)]);", &stored);
    let reread = php("return serialize(json_decode($input, true)['v']);", &json);
    for ((original, json), reread) in values.into_iter().zip(json).zip(reread) {
        let mut ours = Payload::new(Serialization::Json);
        ours.put("v", original);
        assert_stores(&ours, &json);
        assert_eq!(payload(json).get("v"), Some(&value(reread)));
    }
}

#[test]
fn php_accepts_and_refuses_the_same_json() {
    let pieces = prop::sample::select(
        &[
            "0", "1", "-", "+", ".", "e", "E", ",", " ", "\x0c", "[", "]", "{", "}", "\"\":", "\"",
            "\\", "\\ud83d", "\\ude00", "NuLL", "true",
        ][..],
    );
    let texts = sample(vec(pieces, 0..5).prop_map(|pieces| format!("[{}]", pieces.concat())), 5000);
    for (text, expected) in
        texts.iter().zip(php("return serialize(json_decode($input, true));", &texts))
    {
        let ours = Payload::decode(text.clone().into(), Limits::default());
        assert_eq!(
            ours.map_or(Value::Null, |ours| ours.root().clone().into()),
            value(expected),
            "{text}"
        );
    }
}

/// Builds a graph of objects, arrays and references from a seed.
const GRAPH: &str = "mt_srand((int) $input);
    $objects = array_map(fn () => new stdClass(), range(0, 3));
    $variables = [1, 'two', [3]];
    $fill = function (&$place) use ($objects) { $place = mt_rand(0, 2) ? $objects[mt_rand(0, 3)] : 0; };
    foreach ($objects as $object) {
        $fill($object->a);
        if (mt_rand(0, 1)) { $object->b = &$variables[mt_rand(0, 2)]; }
    }
    $root = [];
    foreach (range(0, 4) as $key) {
        if (mt_rand(0, 1)) { $root[$key] = &$variables[mt_rand(0, 2)]; } else { $fill($root[$key]); }
    }
    return serialize($root);";

#[test]
fn php_edits_graphs_to_the_same_bytes() {
    let seeds: Vec<_> = (0..400).map(|seed| seed.to_string()).collect();
    let graphs = php(GRAPH, &seeds);
    let script = "$root = unserialize($input); $root[1] = 'new'; unset($root[0]); $root[3] = [4];
        return serialize($root);";
    for (graph, edited) in graphs.iter().zip(php(script, &graphs)) {
        let mut payload = payload(graph);
        assert_stores(&payload, graph);
        payload.put("1", "new".into());
        payload.forget("0");
        payload.put("3", value("a:1:{i:0;i:4;}"));
        assert_stores(&payload, edited);
    }
}
