//! Why a session ended.

/// What went wrong between the host and a device. Each message ends with its remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    #[error(
        "silent: no data for {seconds} s; check the instrument's power and cable, and that it is \
         set to stream"
    )]
    Silent { seconds: f64 },
    #[error(
        "bytes arrive but cannot be read; {}",
        diagnosis.as_deref().unwrap_or("check that `baud`, `parity` and `protocol` match the instrument")
    )]
    Unreadable { diagnosis: Option<String> },
    #[error(
        "no answer to {request}; check that the instrument is on and awake, its cable, `baud` and \
         `protocol`"
    )]
    NoAnswer { request: String },
    #[error("{request} was answered with {answer}; check the settings against the device's manual")]
    Refused { request: String, answer: String },
    #[error("the device {trouble}; {remedy}")]
    Unsuitable { trouble: String, remedy: &'static str },
    #[error("the device's buffer overflowed, so it is restarted; if this recurs, lower `rate_hz`")]
    Overflow,
}

impl Fault {
    pub(super) fn refused(request: impl Into<String>, answer: &[u8]) -> Self {
        Self::Refused { request: request.into(), answer: quote(answer) }
    }

    pub(super) fn unsuitable(trouble: impl Into<String>, remedy: &'static str) -> Self {
        Self::Unsuitable { trouble: trouble.into(), remedy }
    }
}

/// The start of what a device sent, safe to print.
pub(super) fn quote(bytes: &[u8]) -> String {
    let bytes = bytes.trim_ascii();
    format!("`{}`", bytes[..bytes.len().min(60)].escape_ascii())
}
