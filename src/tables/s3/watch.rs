//! Watches each request to S3, so that none waits for ever, and no error shows a credential.
//!
//! `object_store` limits only a request's whole time, which a large read may rightly exceed. And it
//! prints a server's error whole, which quotes the key and the token that were sent.

use std::error::Error;
use std::iter::successors;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use http_body::{Body, Frame};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};
use tokio::time::{Sleep, sleep, timeout};

/// How long a server may send nothing.
const SILENCE: Duration = Duration::from_secs(15);

/// In bytes a second. An answer is not due before its request is sent.
const SLOWEST_UPLOAD: u64 = 8 << 10;

/// In bytes a second. Some servers send nothing until they have copied the whole file.
const SLOWEST_COPY: u64 = 256 << 10;

tokio::task_local! {
    /// The size of the file that this task has the server copy, which the request does not say.
    static COPIED: u64;
}

pub(in crate::tables) async fn copying<F: Future>(size: u64, copy: F) -> F::Output {
    COPIED.scope(size, copy).await
}

const FORBIDDEN: u16 = 403;

#[derive(Debug)]
pub(super) struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client =
            ReqwestConnector::default().connect(&options.clone().with_timeout_disabled())?;
        Ok(HttpClient::new(Watched(client)))
    }
}

#[derive(Debug)]
struct Watched(HttpClient);

#[async_trait]
impl HttpService for Watched {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let upload = request.body().content_length() as u64 / SLOWEST_UPLOAD;
        let work = Duration::from_secs(upload + COPIED.try_get().unwrap_or(0) / SLOWEST_COPY);
        let is_copy = request.headers().contains_key("x-amz-copy-source");
        let is_listing = request.uri().query().is_some_and(|query| query.contains("list-type="));
        let response = timeout(SILENCE + work, self.0.execute(request)).await;
        let (head, body) = response.map_err(|_| stalled())??.into_parts();
        let mut body = HttpResponseBody::new(WatchedBody { body, alarm: None });
        if !head.status.is_success() {
            let explained = explain(&String::from_utf8_lossy(&body.bytes().await?));
            if is_listing && head.status.as_u16() == FORBIDDEN {
                return Err(HttpError::new(HttpErrorKind::Unknown, Denied(explained)));
            }
            body = explained.into();
        } else if is_copy {
            // The status is sent before the copy is made, so a failure comes as 200 too.
            let answer = String::from_utf8_lossy(&body.bytes().await?).into_owned();
            if answer.contains("<Error") {
                let cause = std::io::Error::other(format!("the copy failed: {}", explain(&answer)));
                return Err(HttpError::new(HttpErrorKind::Request, cause));
            }
            body = answer.into();
        } else if is_listing {
            body = name_empty_folders(&String::from_utf8_lossy(&body.bytes().await?)).into();
        }
        Ok(HttpResponse::from_parts(head, body))
    }
}

/// A listing that the server refused. `object_store` gives the status of any other request a type.
#[derive(Debug, thiserror::Error)]
#[error("the server answered 403 Forbidden: {0}")]
struct Denied(String);

pub(in crate::tables) fn is_denied(error: &object_store::Error) -> bool {
    let first: &(dyn Error + 'static) = error;
    successors(Some(first), |&error| error.source()).any(|cause| cause.is::<Denied>())
}

/// `object_store` fails a whole listing for one key with `//` in it. Under another name, such a key
/// stands in the way only if it is a table's own file, which then cannot be found.
fn name_empty_folders(listing: &str) -> String {
    let rename = |element: &str| match element.starts_with("Key>") || element.starts_with("Prefix>")
    {
        true => element.replace("//", "/(no name)/").replace("//", "/(no name)/").replacen(
            ">/",
            ">(no name)/",
            1,
        ),
        false => element.to_owned(),
    };
    listing.split('<').map(rename).collect::<Vec<_>>().join("<")
}

/// Keeps only the code of an error.
fn explain(error: &str) -> String {
    let code = error.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
    let code = code.map_or("", |(code, _)| code);
    let remedy = match code {
        "NoSuchBucket" => "the bucket does not exist",
        "AccessDenied" => "access is denied to these credentials",
        "InvalidAccessKeyId" => "access is denied; check AWS_ACCESS_KEY_ID",
        "SignatureDoesNotMatch" => "access is denied; check AWS_SECRET_ACCESS_KEY",
        "ExpiredToken" | "InvalidToken" => "access is denied; renew AWS_SESSION_TOKEN",
        "AuthorizationHeaderMalformed" | "PermanentRedirect" => "check AWS_REGION",
        _ => return code.chars().take_while(char::is_ascii_alphabetic).collect(),
    };
    format!("{code}: {remedy}")
}

struct WatchedBody {
    body: HttpResponseBody,
    /// Set while the reader waits for the server.
    alarm: Option<Pin<Box<Sleep>>>,
}

impl Body for WatchedBody {
    type Data = Bytes;
    type Error = HttpError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, HttpError>>> {
        if let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) {
            self.alarm = None;
            return Poll::Ready(frame);
        }
        ready!(self.alarm.get_or_insert_with(|| Box::pin(sleep(SILENCE))).as_mut().poll(context));
        Poll::Ready(Some(Err(stalled())))
    }
}

fn stalled() -> HttpError {
    let message = format!("timed out: the server sent nothing for {} seconds", SILENCE.as_secs());
    HttpError::new(HttpErrorKind::Timeout, std::io::Error::other(message))
}
