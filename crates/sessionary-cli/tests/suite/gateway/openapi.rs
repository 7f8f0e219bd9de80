//! The OpenAPI document, held against the server that serves it.

use std::collections::BTreeSet;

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

    /// Checks `value` against a schema. A keyword that this does not know fails the test.
    fn check(&self, schema: &Value, value: &Value) {
        let schema = self.resolve(schema).as_object().unwrap();
        let kind = match value {
            Value::Null => "null",
            Value::Bool(_) => "boolean",
            Value::Number(number) if number.is_f64() => "number",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        for (keyword, rule) in schema {
            let list = rule.as_array().cloned().unwrap_or(vec![rule.clone()]);
            let has = |name: &Value| value.get(name.as_str().unwrap()).is_some();
            match keyword.as_str() {
                "description" | "additionalProperties" => {}
                "type" => assert!(list.contains(&json!(kind)), "{value} is not {rule}"),
                "enum" => assert!(list.contains(value), "{value} is not among {rule}"),
                "required" => assert!(list.iter().all(has), "{value} lacks one of {rule}"),
                "items" => {
                    (value.as_array().unwrap().iter()).for_each(|item| self.check(rule, item))
                }
                "properties" => {
                    for (name, member) in value.as_object().unwrap() {
                        self.check(rule.get(name).expect(name), member);
                    }
                }
                other => panic!("{other} is not checked"),
            }
        }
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

    // With no arguments, each either works or asks for one.
    for name in names {
        let ops = json!([{ "op": "login", "args": [1] }, { "op": name }]);
        let response = gateway.post(&json!({ "ops": ops }));
        let asks = response.body.contains("ops[1].args[");
        assert!(response.status == 200 || asks, "{name}: {}", response.body);
    }
}
