//! Logs go to stderr, so that stdout holds only results.

pub(crate) fn init() {
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
}
