//! The settings of the `dynamodb` driver.

use super::{ConfigError, Env, Secret};

/// The settings of the `dynamodb` driver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DynamoDbConfig {
    /// `DYNAMODB_CACHE_TABLE`.
    pub table: String,
    /// `DYNAMODB_ENDPOINT`: a URL to use in place of the region's.
    pub endpoint: Option<String>,
    /// `AWS_DEFAULT_REGION`.
    pub region: String,
    /// `AWS_ACCESS_KEY_ID`. Unless both it and the secret are set, the SDK looks for credentials.
    pub access_key_id: Option<Secret>,
    /// `AWS_SECRET_ACCESS_KEY`.
    pub secret_access_key: Option<Secret>,
    /// `AWS_SESSION_TOKEN`.
    pub session_token: Option<Secret>,
    /// `AWS_PROFILE`: the profile in `~/.aws` that the SDK takes them from.
    pub profile: Option<String>,
    /// Whether the SDK may ask an EC2 instance for its role: not with `AWS_EC2_METADATA_DISABLED`.
    pub instance_metadata: bool,
    /// `SESSIONARY_DYNAMODB_KEY_ATTRIBUTE`: the name of the table's partition key.
    pub key_attribute: String,
    /// `SESSIONARY_DYNAMODB_VALUE_ATTRIBUTE`.
    pub value_attribute: String,
    /// `SESSIONARY_DYNAMODB_EXPIRATION_ATTRIBUTE`.
    pub expiration_attribute: String,
}

impl Default for DynamoDbConfig {
    fn default() -> Self {
        Self::read(&Env::new(".")).expect("the defaults are valid")
    }
}

impl DynamoDbConfig {
    pub(super) fn read(env: &Env) -> Result<Self, ConfigError> {
        let or = |name, default| env.filled(name).unwrap_or(default).to_owned();
        let secret = |name| env.filled(name).map(Secret::from);
        Ok(Self {
            table: or("DYNAMODB_CACHE_TABLE", "cache"),
            endpoint: env.filled("DYNAMODB_ENDPOINT").map(str::to_owned),
            region: or("AWS_DEFAULT_REGION", "us-east-1"),
            access_key_id: secret("AWS_ACCESS_KEY_ID"),
            secret_access_key: secret("AWS_SECRET_ACCESS_KEY"),
            session_token: secret("AWS_SESSION_TOKEN"),
            profile: env.filled("AWS_PROFILE").map(str::to_owned),
            instance_metadata: env.flag("AWS_EC2_METADATA_DISABLED")? != Some(true),
            key_attribute: or("SESSIONARY_DYNAMODB_KEY_ATTRIBUTE", "key"),
            value_attribute: or("SESSIONARY_DYNAMODB_VALUE_ATTRIBUTE", "value"),
            expiration_attribute: or("SESSIONARY_DYNAMODB_EXPIRATION_ATTRIBUTE", "expires_at"),
        })
    }
}
