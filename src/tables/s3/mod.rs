//! A bucket of S3, set up from the `AWS_*` variables of this process.

mod watch;

use std::env;
use std::sync::Arc;
use std::time::Duration;

use datafusion::common::exec_err;
use datafusion::error::Result;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};
use url::Url;

pub(super) use self::watch::{copying, is_denied};
use super::{S3Access, TableErrorKind};

/// A request that fails is tried again, but not after this long.
const RETRY_FOR: Duration = Duration::from_secs(20);
const RETRIES: usize = 6;

/// Each of these sets says where credentials are. With none, `object_store` asks the instance.
const CREDENTIALS: [&[Key]; 4] = [
    &[Key::AccessKeyId, Key::SecretAccessKey],
    &[Key::WebIdentityTokenFile, Key::RoleArn],
    &[Key::ContainerCredentialsRelativeUri],
    &[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile],
];

pub(super) fn connect(bucket: &str, access: S3Access) -> Result<Arc<dyn ObjectStore>> {
    if !is_name(bucket) {
        return exec_err!("s3:// must be followed by a bucket's name, and no user or port");
    }
    let mut builder = from_variables()?.with_bucket_name(bucket);
    if access == S3Access::Unsigned {
        builder = builder.with_skip_signature(true);
    }
    let has = |key: &Key| builder.get_config_value(key).is_some();
    let has_credentials = CREDENTIALS.iter().any(|keys| keys.iter().all(has));
    if !(has_credentials || access == S3Access::InstanceRole || is_on(&builder, Key::SkipSignature))
    {
        return Err(TableErrorKind::NoCredentials.because(
            "no credentials for S3. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and \
             AWS_SESSION_TOKEN if they are temporary.",
        ));
    }
    check_address(&builder)?;
    let retry =
        RetryConfig { max_retries: RETRIES, retry_timeout: RETRY_FOR, ..Default::default() };
    Ok(Arc::new(builder.with_retry(retry).with_http_connector(watch::Connector).build()?))
}

/// An empty variable is no setting.
fn from_variables() -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::new();
    for (name, value) in env::vars_os() {
        let (name, value) = (name.to_string_lossy(), value.to_string_lossy());
        let key = name.to_ascii_lowercase().parse().ok().filter(|_| name.starts_with("AWS_"));
        let Some(key) = key.filter(|_| !value.trim().is_empty()) else { continue };
        // `object_store` panics on a header that it cannot send.
        if value.trim().contains(char::is_control) {
            return exec_err!("{name} has a control character in it");
        }
        builder = builder.with_config(key, value.trim());
    }
    Ok(builder)
}

/// `object_store` panics on an address that is no URL, and prints the rest in its errors.
fn check_address(builder: &AmazonS3Builder) -> Result<()> {
    if builder.get_config_value(&Key::Region).is_some_and(|region| !is_name(&region)) {
        return exec_err!("AWS_REGION or AWS_DEFAULT_REGION is no region, such as eu-west-1");
    }
    let endpoints = [Key::S3Endpoint, Key::Endpoint];
    let Some(endpoint) = endpoints.iter().find_map(|key| builder.get_config_value(key)) else {
        return Ok(());
    };
    let is_plain = endpoint.chars().all(|c| c.is_ascii_alphanumeric() || ":/.-_[]".contains(c));
    match Url::parse(&endpoint).as_ref().map(Url::scheme) {
        Ok("http") if is_plain && !is_on(builder, Key::Client(ClientConfigKey::AllowHttp)) => {
            exec_err!("AWS_ENDPOINT_URL is not encrypted. Set AWS_ALLOW_HTTP=true to use it.")
        }
        Ok("http" | "https") if is_plain && endpoint.contains("://") => Ok(()),
        _ => exec_err!("AWS_ENDPOINT_URL must be like https://host:9000, with no user or password"),
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
}

fn is_on(builder: &AmazonS3Builder, key: Key) -> bool {
    let value = builder.get_config_value(&key).unwrap_or_default().to_ascii_lowercase();
    ["true", "1", "on", "yes", "y"].contains(&value.as_str())
}
