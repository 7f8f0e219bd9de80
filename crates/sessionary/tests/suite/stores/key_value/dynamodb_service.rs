//! What AWS does and dynalite does not: throttling, failing, and signing in. The answers are those
//! of AWS's API reference.

use std::{collections::VecDeque, fs, process::Command, sync::Arc};

use axum::{
    Json, Router,
    http::HeaderMap,
    routing::{get, post},
};
use http::StatusCode;
use parking_lot::Mutex;
use serde_json::json;
use sessionary::store::{Store, StoreError, Write};
use sessionary_testkit::{Backend, Running, dynamodb::call, output};
use tokio::net::TcpListener;

use super::{PATIENT, SESSION, in_an_hour, open, put, refusal, value};

/// The SDK keeps a sign-in's token under the SHA-1 of its start URL.
const START: (&str, &str) = ("http://127.0.0.1/start", "2a76dd796461638ee53abbca9eb0f5261eca1108");

#[derive(Default)]
struct Front {
    /// The status and code with which each of the next writes fails.
    failures: VecDeque<(u16, &'static str)>,
    /// The `Authorization` header of the latest request.
    signature: String,
}

/// Stands before dynalite, and plays the single sign-on portal too. Returns its URL.
async fn serve(running: Running, front: Arc<Mutex<Front>>) -> String {
    let running = Arc::new(running);
    let dynamodb = async move |headers: HeaderMap, body: String| {
        let header = |name: &str| headers[name].to_str().unwrap();
        let operation = header("x-amz-target").rsplit('.').next().unwrap();
        let mut front = front.lock();
        front.signature = header("authorization").to_owned();
        match front.failures.pop_front_if(|_| operation != "GetItem") {
            Some((status, code)) => {
                let error = json!({ "__type": format!("com.amazonaws.dynamodb.v20120810#{code}") });
                (StatusCode::from_u16(status).unwrap(), error.to_string())
            }
            None => (StatusCode::OK, call(&running, operation, &body)),
        }
    };
    let portal = async |headers: HeaderMap| {
        assert_eq!(headers["x-amz-sso_bearer_token"], "fake-token");
        Json(json!({ "roleCredentials": {
            "accessKeyId": "fake-sso",
            "secretAccessKey": "fake",
            "sessionToken": "fake",
            "expiration": in_an_hour().unix() * 1000,
        }}))
    };
    let app =
        Router::new().route("/", post(dynamodb)).route("/federation/credentials", get(portal));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_is_tried_again_only_if_it_was_turned_away() {
    let (running, front) = (Backend::DynamoDb.start(), Arc::<Mutex<Front>>::default());
    let (settings, url) = (running.env(), serve(running, front.clone()).await);
    let mut settings: Vec<_> = settings.iter().map(|(name, value)| (&**name, &**value)).collect();
    settings.extend([PATIENT, ("DYNAMODB_ENDPOINT", &url)]);
    let store = open(&Backend::Memory.start(), &settings).await;

    for code in
        ["ProvisionedThroughputExceededException", "ThrottlingException", "RequestLimitExceeded"]
    {
        front.lock().failures = [(400, code); 2].into();
        put(&store, SESSION, code.as_bytes()).await.unwrap();
        assert_eq!(value(&store, SESSION).await, code.as_bytes());
        front.lock().failures.push_back((400, code));
        assert!(store.extend(SESSION, in_an_hour()).await.unwrap());
        assert_eq!(front.lock().failures, []);
    }

    let before = super::get(&store, SESSION).await.unwrap();
    for (failure, attempts) in
        [((500, "InternalServerError"), 1), ((400, "ThrottlingException"), 5)]
    {
        front.lock().failures = [failure; 9].into();
        let swapped =
            store.swap(SESSION, before.as_ref(), Some(Write::new(b"a", in_an_hour()))).await;
        assert!(matches!(swapped, Err(StoreError::Unavailable(_))), "{swapped:?}");
        assert_eq!(9 - front.lock().failures.len(), attempts);
    }
}

/// The SDK reads the process's environment, so the test runs itself again in one of its own, where
/// every service of AWS is the stand-in.
#[tokio::test(flavor = "multi_thread")]
async fn a_profile_may_use_single_sign_on_or_a_process() {
    if let Ok(settings) = std::env::var("STORE_UNDER_TEST") {
        let settings: Vec<(&str, &str)> = serde_json::from_str(&settings).unwrap();
        let app = Backend::Memory.start();
        let signed_out = [&settings[..], &[("AWS_PROFILE", "signed-out")]].concat();
        assert!(refusal(&app, &signed_out).await.to_string().contains("aws sso login"));
        return put(&open(&app, &settings).await, SESSION, b"a").await.unwrap();
    }
    let (running, front) = (Backend::DynamoDb.start(), Arc::<Mutex<Front>>::default());
    let (home, settings) = (running.dir().to_owned(), running.env());
    let url = serve(running, front.clone()).await;

    let (start, cached) = START;
    let role = "sso_region = us-east-1\nsso_account_id = 1\nsso_role_name = web";
    let profiles = format!(
        "[profile sso]\nsso_start_url = {start}\n{role}\n\
         [profile signed-out]\nsso_start_url = {start}/other\n{role}\n\
         [profile process]\ncredential_process = /bin/cat {}/keys.json\n",
        home.display()
    );
    let token = json!({ "accessToken": "fake-token", "expiresAt": "2100-01-01T00:00:00Z" });
    let keys = json!({ "Version": 1, "AccessKeyId": "fake-process", "SecretAccessKey": "fake" });
    fs::create_dir_all(home.join(".aws/sso/cache")).unwrap();
    fs::write(home.join(".aws/config"), profiles).unwrap();
    fs::write(home.join(format!(".aws/sso/cache/{cached}.json")), token.to_string()).unwrap();
    fs::write(home.join("keys.json"), keys.to_string()).unwrap();

    for profile in ["sso", "process"] {
        let mut settings: Vec<_> = settings.iter().map(|(name, it)| (&**name, &**it)).collect();
        settings.extend([PATIENT, ("DYNAMODB_ENDPOINT", &url)]);
        settings.extend([("AWS_ACCESS_KEY_ID", ""), ("AWS_PROFILE", profile)]);
        output(
            Command::new(std::env::current_exe().unwrap())
                .arg("a_profile_may_use_single_sign_on_or_a_process")
                .env_clear()
                .env("PATH", "/usr/bin:/bin")
                .env("HOME", &home)
                .env("AWS_EC2_METADATA_DISABLED", "true")
                .env("AWS_ENDPOINT_URL", &url)
                .env("STORE_UNDER_TEST", json!(settings).to_string()),
        );
        assert!(front.lock().signature.contains(&format!("Credential=fake-{profile}/")));
    }
}
