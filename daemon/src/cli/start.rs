//! The start of a live run, for `run` and `demo`.

use lathewatch_config::FullSettings;

use super::shell;
use crate::{
    pipeline::{BadSetup, Service, ServiceOptions},
    web,
};

/// Starts monitoring, and then the page. A web address that cannot be had stops nothing.
pub(super) fn service(settings: FullSettings, json: bool) -> anyhow::Result<Service> {
    let web = settings.base.web.clone();
    let service = Service::start(settings, ServiceOptions { json })
        .map_err(|error| if error.is::<BadSetup>() { shell::bad_input(error) } else { error })?;
    if let Err(error) = web::serve(&web, service.handle()) {
        tracing::error!("no page is served: {error:#}");
    }
    Ok(service)
}
