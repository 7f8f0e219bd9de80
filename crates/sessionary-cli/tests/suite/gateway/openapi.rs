//! The OpenAPI document, held against the server that serves it.

use std::{collections::BTreeSet, slice};

use serde_json::{Value, json};
use sessionary_testkit::http::{Client, Response};

use super::Gateway;

const METHODS: [&str; 4] = ["get", "post", "put", "delete"];

struct Document(Value);

impl Document {
    fn of(gateway: &Gateway) -> Self {
        Self(gateway.request("GET", "/openapi.json").send().json())
    }

    fn resolve<'a>(&'a self, node: &'a Value) -> &'a Value {
        match node["$ref"].as_str() {
            Some(pointer) => self.0.pointer(&pointer[1..]).expect(pointer),
            None => node,
        }
    }

    #[track_caller]
    fn check(&self, schema: &Value, value: &Value) {
        assert!(self.allows(schema, value), "{value} is not {schema}");
    }

    /// Whether `value` fits a schema. A keyword that this does not know fails the test.
    fn allows(&self, schema: &Value, value: &Value) -> bool {
        let schema = self.resolve(schema);
        let kinds: &[&str] = match value {
            Value::Null => &["null"],
            Value::Bool(_) => &["boolean"],
            Value::Number(number) if number.is_f64() => &["number"],
            Value::Number(_) => &["integer", "number"],
            Value::String(_) => &["string"],
            Value::Array(_) => &["array"],
            Value::Object(_) => &["object"],
        };
        let items = || value.as_array().into_iter().flatten();
        let members = || value.as_object().into_iter().flatten();
        let measure = value.as_array().map(|items| items.len() as f64).or(value.as_f64());
        let obeys = |(keyword, rule): (&String, &Value)| {
            let list = rule.as_array().map_or(slice::from_ref(rule), Vec::as_slice);
            let described = |name: &String| schema["properties"].get(name);
            match keyword.as_str() {
                "description" | "title" | "examples" => true,
                "type" => kinds.iter().any(|kind| list.contains(&json!(kind))),
                "enum" | "const" => list.contains(value),
                "required" => list.iter().all(|name| value.get(name.as_str().unwrap()).is_some()),
                "minItems" | "minimum" => measure.is_none_or(|it| Some(it) >= rule.as_f64()),
                "maxItems" | "maximum" => measure.is_none_or(|it| Some(it) <= rule.as_f64()),
                "items" => items().all(|item| self.allows(rule, item)),
                "prefixItems" => list.iter().zip(items()).all(|(rule, it)| self.allows(rule, it)),
                "oneOf" => list.iter().filter(|rule| self.allows(rule, value)).count() == 1,
                "properties" => members()
                    .all(|(name, it)| described(name).is_none_or(|rule| self.allows(rule, it))),
                "additionalProperties" => members().all(|(name, it)| {
                    described(name).is_some() || *rule != false && self.allows(rule, it)
                }),
                other => panic!("{other} is not checked"),
            }
        };
        schema.as_object().unwrap().iter().all(obeys)
    }

    fn check_response(&self, operation: &Value, response: &Response) {
        let described = operation["responses"].get(response.status.to_string());
        let described =
            described.unwrap_or_else(|| panic!("{} at {}", response.status, response.url));
        let described = self.resolve(described);
        for (name, header) in described["headers"].as_object().into_iter().flatten() {
            assert!(header["required"] != true || response.header(name).is_some(), "{name}");
        }
        let Some(content) = described.get("content") else {
            return assert_eq!(response.body, "");
        };
        let media = response.header("content-type").unwrap().split(';').next().unwrap();
        if let Some(schema) = content.get(media).expect(media).get("schema") {
            self.check(schema, &response.json());
        }
    }
}

#[test]
fn each_route_answers_as_described_with_and_without_the_token() {
    let gateway = Gateway::start(&[("SESSIONARY_SITES", "https://account.example")]);
    let document = Document::of(&gateway);
    for (pattern, route) in document.0["paths"].as_object().unwrap() {
        for method in METHODS {
            let login = gateway.run(&Client::new(), json!([["login", 42], ["devices"]]));
            let handle = login["results"][1][0]["handle"].as_str().unwrap();
            let path = pattern.replace("{user}", "42").replace("{device}", handle);
            let path = match route[method]["parameters"][0]["example"].as_str() {
                Some(origin) => format!("{path}?origin={origin}"),
                None => path,
            };
            let mut request = gateway.request(&method.to_uppercase(), &path);
            let Some(operation) = route.get(method) else {
                assert!(
                    path.starts_with("/auth/") || request.send().status == 405,
                    "{method} {path}"
                );
                continue;
            };
            for body in
                operation["requestBody"]["content"].as_object().iter().flat_map(|all| all.values())
            {
                request = match &body["example"] {
                    Value::String(text) => request.body(text.as_str()),
                    example => {
                        document.check(&body["schema"], example);
                        request.json(example)
                    }
                };
            }
            let response = request.send();
            document.check_response(operation, &response);
            let needs_more = ["/v1/php/save", "/auth/required", "/auth/relay"].contains(&&*path);
            assert_eq!(response.status >= 300, needs_more, "{path}: {}", response.body);

            let url = format!("{}{path}", gateway.url());
            let anonymous = Client::new().request(&method.to_uppercase(), &url).send();
            document.check_response(operation, &anonymous);
            let is_open = operation["security"] == json!([]);
            assert_eq!(anonymous.body.contains("\"api_token\""), !is_open, "{path}");
        }
    }
}

#[test]
fn the_document_lists_every_route_field_and_operation() {
    let gateway = Gateway::start(&[]);
    let document = Document::of(&gateway);
    let keys =
        |node: &Value| -> BTreeSet<String> { node.as_object().unwrap().keys().cloned().collect() };
    // axum cannot list its routes.
    let source = include_str!("../../../src/gateway/mod.rs").split(".route(").skip(1);
    let routes = source.map(|call| call.split('"').nth(1).unwrap().to_owned());
    assert_eq!(keys(&document.0["paths"]), routes.collect());

    let offered = |body: Value, after: &str| -> BTreeSet<String> {
        let message = gateway.post(&body).json()["message"].take();
        let (_, list) = message.as_str().unwrap().split_once(after).unwrap();
        list.split(", ").map(str::to_owned).collect()
    };
    let schemas = &document.0["components"]["schemas"];
    assert_eq!(keys(&schemas["Work"]["properties"]), offered(json!({ "?": 1 }), "only "));
    let names: BTreeSet<String> =
        serde_json::from_value(schemas["Op"]["properties"]["op"]["enum"].clone()).unwrap();
    assert_eq!(names, offered(json!({ "ops": [{ "op": "?" }] }), "one of "));

    let described = schemas["Op"]["oneOf"].as_array().unwrap().iter();
    let described = described.map(|op| op["properties"]["op"]["const"].as_str().unwrap().into());
    assert_eq!(names, described.collect());

    let login = json!({ "ops": [{ "op": "login", "args": [1, false, { "?": 1 }] }] });
    assert_eq!(keys(&schemas["LoginOptions"]["properties"]), offered(login, "only "));
}

#[test]
fn each_operation_takes_the_arguments_that_are_described_and_no_others() {
    let gateway = Gateway::start(&[
        ("SESSIONARY_SITES", "https://account.example"),
        ("SESSIONARY_HAND_OFF", "true"),
    ]);
    let document = Document::of(&gateway);
    let schema = &document.0["components"]["schemas"]["Op"];
    let samples = json!([null, true, -7, 1.5, "a", ["a"], { "a": "b" }]);
    for described in schema["oneOf"].as_array().unwrap() {
        let example = &described["examples"][0];
        let ops = json!([{ "op": "login", "args": [1] }, { "op": "passwordConfirmed" }, example]);
        let response = gateway.post(&json!({ "ops": ops, "address": "192.0.2.1" }));
        assert_eq!(response.status, 200, "{example}: {}", response.body);

        // The example with fewer arguments, with one more, and with each in turn of every type.
        let args = example["args"].as_array().unwrap();
        let mut lists: Vec<_> = (0..=args.len()).map(|count| args[..count].to_vec()).collect();
        lists.push([&args[..], &[json!("a")]].concat());
        for index in 0..args.len() {
            // To PHP a list is an object with the keys 0, 1, 2, so that is let through.
            let place = &described["properties"]["args"]["prefixItems"][index];
            let takes_object = document.resolve(place)["type"].to_string().contains("object");
            for sample in samples.as_array().unwrap() {
                if !(takes_object && sample.is_array()) {
                    lists.push(
                        [&args[..index], slice::from_ref(sample), &args[index + 1..]].concat(),
                    );
                }
            }
        }
        for args in lists {
            let op = json!({ "op": example["op"], "args": args });
            let answer = gateway.post(&json!({ "ops": [op] })).json();
            assert_eq!(
                answer["error"] != "invalid",
                document.allows(schema, &op),
                "{op}: {answer}"
            );
        }
    }
}

#[test]
fn the_calls_of_a_middleware_are_answered_as_described() {
    let gateway = Gateway::start(&[]);
    let document = Document::of(&gateway);
    let operation = &document.0["paths"]["/v1/session"]["post"];
    let call = |method: &str| {
        let body = json!({
            "method": method, "url": "http://localhost/", "headers": { "accept": ["text/html"] },
            "address": "", "pause": true, "ops": [{ "op": "token" }],
        });
        document.check(&operation["requestBody"]["content"]["application/json"]["schema"], &body);
        let response = gateway.post(&body);
        document.check_response(operation, &response);
        response.status
    };
    assert_eq!([call("GET"), call("POST")], [200, 409]);
}
