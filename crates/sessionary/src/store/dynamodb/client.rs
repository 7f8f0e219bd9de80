//! The SDK's clients, and its errors in words that are safe to log.

use std::{error::Error, time::Duration};

use aws_config::{
    ecs::EcsCredentialsProvider, environment::EnvironmentVariableCredentialsProvider,
    imds::credentials::ImdsCredentialsProvider, meta::credentials::CredentialsProviderChain,
    profile::ProfileFileCredentialsProvider, provider_config::ProviderConfig,
    web_identity_token::WebIdentityTokenCredentialsProvider,
};
use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_dynamodb::{
    Client,
    config::{
        BehaviorVersion, Credentials, Region,
        interceptors::InterceptorContext,
        retry::{ClassifyRetry, RetryAction, RetryConfig},
        timeout::TimeoutConfig,
    },
    error::{ProvideErrorMetadata, SdkError},
};
use aws_smithy_http_client::tls::{Provider, rustls_provider::CryptoMode};

use crate::{
    config::{ConfigError, DynamoDbConfig},
    store::cache::Failure,
};

/// With the pauses between them, they take under half a second.
const WRITE_ATTEMPTS: u32 = 5;

/// A request that gets status 400, as a throttled one does, was not applied, and the SDK knows which
/// are worth another try. After a 500 or no answer, a write may have been applied.
#[derive(Debug)]
struct OnlyIfRefused;

impl ClassifyRetry for OnlyIfRefused {
    fn classify_retry(&self, context: &InterceptorContext) -> RetryAction {
        match context.response().map(|answer| answer.status().as_u16()) {
            Some(400) => RetryAction::NoActionIndicated,
            _ => RetryAction::RetryForbidden,
        }
    }

    fn name(&self) -> &'static str {
        "only if refused"
    }
}

pub(super) struct Clients {
    pub(super) reads: Client,
    /// Retries only what DynamoDB has [turned away](OnlyIfRefused).
    pub(super) writes: Client,
    /// The setting that says where DynamoDB is, for errors.
    setting: &'static str,
}

impl Clients {
    pub(super) fn new(config: &DynamoDbConfig, timeout: Duration) -> Result<Self, ConfigError> {
        let is_url = |text: &String| {
            let uri = text.parse::<http::Uri>();
            uri.is_ok_and(|uri| matches!(uri.scheme_str(), Some("http" | "https")))
        };
        if !config.endpoint.iter().all(is_url) {
            return Err(ConfigError::new(
                "DYNAMODB_ENDPOINT",
                "expected an http:// or https:// URL",
            ));
        }
        let http = aws_smithy_http_client::Builder::new()
            .tls_provider(Provider::Rustls(CryptoMode::Ring))
            .build_https();
        let region = Region::new(config.region.clone());
        let mut sdk = aws_sdk_dynamodb::Config::builder()
            .behavior_version(BehaviorVersion::latest())
            .http_client(http.clone())
            .region(region.clone())
            .timeout_config(TimeoutConfig::builder().operation_timeout(timeout).build());
        sdk.set_endpoint_url(config.endpoint.clone());
        let sdk = match (&config.access_key_id, &config.secret_access_key) {
            (Some(id), Some(secret)) => {
                let token = config.session_token.as_ref().map(|token| token.expose().to_owned());
                sdk.credentials_provider(Credentials::new(
                    id.expose(),
                    secret.expose(),
                    token,
                    None,
                    "settings",
                ))
            }
            _ => {
                let providers = ProviderConfig::without_region()
                    .with_behavior_version(Some(BehaviorVersion::latest()))
                    .with_http_client(http)
                    .with_region(Some(region));
                sdk.credentials_provider(search(&providers, config))
            }
        };
        let retry = RetryConfig::standard().with_initial_backoff(Duration::from_millis(25));
        let writes = sdk.clone().retry_config(retry.clone().with_max_attempts(WRITE_ATTEMPTS));
        Ok(Self {
            reads: Client::from_conf(sdk.retry_config(retry).build()),
            writes: Client::from_conf(writes.retry_classifier(OnlyIfRefused).build()),
            setting: match config.endpoint {
                Some(_) => "DYNAMODB_ENDPOINT",
                None => "AWS_DEFAULT_REGION",
            },
        })
    }

    /// The service's own words may quote a key or a value, so only its code is passed on.
    pub(super) fn explain<E: ProvideErrorMetadata + Error + 'static>(
        &self,
        error: &SdkError<E>,
    ) -> Failure {
        let down = |problem: String| Failure::outage(self.setting, format!("DynamoDB {problem}"));
        let causes = || std::iter::successors(error.source(), |cause| (*cause).source());
        match (error, error.code()) {
            _ if causes().any(|cause| cause.is::<CredentialsError>()) => Failure::outage(
                "AWS_ACCESS_KEY_ID",
                "no profile or role gave credentials; set it and AWS_SECRET_ACCESS_KEY, or check \
                 AWS_PROFILE and run `aws sso login` if that profile needs it",
            ),
            (_, Some("ResourceNotFoundException")) => Failure::setting(
                "DYNAMODB_CACHE_TABLE",
                "there is no such table in AWS_DEFAULT_REGION; create it, with a string partition key",
            ),
            (_, Some("ValidationException")) => Failure::setting(
                "DYNAMODB_CACHE_TABLE",
                "DynamoDB finds the request invalid; check the table's name, and that its only key \
                 is the string that SESSIONARY_DYNAMODB_KEY_ATTRIBUTE names",
            ),
            (_, Some("AccessDeniedException")) => Failure::setting(
                "AWS_ACCESS_KEY_ID",
                "allow these credentials GetItem, PutItem, UpdateItem, DeleteItem and Scan on the table",
            ),
            (_, Some("UnrecognizedClientException" | "InvalidSignatureException")) => {
                Failure::setting(
                    "AWS_ACCESS_KEY_ID",
                    "DynamoDB refuses it with this AWS_SECRET_ACCESS_KEY, or the clock is wrong",
                )
            }
            (_, Some(code)) => down(format!("answered {}", code.escape_debug())),
            (SdkError::TimeoutError(_), _) => {
                down("did not answer within SESSIONARY_STORE_TIMEOUT".to_owned())
            }
            (SdkError::DispatchFailure(_) | SdkError::ConstructionFailure(_), _) => {
                down(format!("cannot be reached: {}", causes().last().unwrap_or(error)))
            }
            _ => down("gave an answer that cannot be read".to_owned()),
        }
    }
}

/// The SDK's usual search. Its own chain would not see the settings that are in `.env`.
fn search(config: &ProviderConfig, settings: &DynamoDbConfig) -> CredentialsProviderChain {
    let mut profile = ProfileFileCredentialsProvider::builder().configure(config);
    if let Some(name) = &settings.profile {
        profile = profile.profile_name(name);
    }
    let chain = CredentialsProviderChain::first_try(
        "environment",
        EnvironmentVariableCredentialsProvider::new(),
    )
    .or_else("profile", profile.build())
    .or_else(
        "web identity",
        WebIdentityTokenCredentialsProvider::builder().configure(config).build(),
    )
    .or_else("container", EcsCredentialsProvider::builder().configure(config).build());
    if settings.instance_metadata {
        chain.or_else("instance", ImdsCredentialsProvider::builder().configure(config).build())
    } else {
        chain
    }
}
