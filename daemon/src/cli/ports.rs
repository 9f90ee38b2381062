//! `lathewatch ports`.

use std::{fmt::Write, fs, path::Path};

use lathewatch_config::Protocol;
use lathewatch_drivers::serial::{self, Adapter};
use nix::unistd::{AccessFlags, access};
use serde::Serialize;

use super::shell;

#[derive(Debug, clap::Args)]
pub(super) struct PortsArgs {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Listing {
    ports: Vec<ListedPort>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<&'static str>,
}

#[derive(Serialize)]
struct ListedPort {
    /// The best name to put in the settings.
    port: String,
    device: String,
    stable: bool,
    accessible: bool,
    description: Option<String>,
    usb_id: Option<String>,
    serial_number: Option<String>,
    protocol: Option<Protocol>,
}

impl From<Adapter> for ListedPort {
    fn from(adapter: Adapter) -> Self {
        Self {
            port: adapter.stable_name.as_ref().unwrap_or(&adapter.device).display().to_string(),
            device: adapter.device.display().to_string(),
            stable: adapter.stable_name.is_some(),
            accessible: access(&adapter.device, AccessFlags::R_OK | AccessFlags::W_OK).is_ok(),
            description: adapter.description,
            usb_id: adapter.usb_id,
            serial_number: adapter.serial_number,
            protocol: adapter.protocol,
        }
    }
}

pub(super) fn run(args: PortsArgs) -> anyhow::Result<()> {
    let ports = serial::adapters().into_iter().map(ListedPort::from).collect();
    let warning = brltty_warning(Path::new("/proc"));
    shell::print_result(args.json, &Listing { ports, warning }, describe)
}

/// An adapter that brltty has taken has no port, and nothing but the kernel's log says why.
fn brltty_warning(processes: &Path) -> Option<&'static str> {
    let name = |process: fs::DirEntry| fs::read_to_string(process.path().join("comm")).ok();
    let mut names = fs::read_dir(processes).ok()?.flatten().filter_map(name);
    names.any(|name| name.trim_end() == "brltty").then_some(
        "brltty is running, and can take CH340, CP210x and FTDI adapters for braille displays. If \
         a port is missing and nobody here uses one, remove brltty and plug the adapter in again.",
    )
}

fn describe(listing: &Listing) -> String {
    let ports = describe_ports(&listing.ports);
    format!("{}\n{}", ports.trim_end(), listing.warning.unwrap_or_default())
}

fn describe_ports(ports: &[ListedPort]) -> String {
    if ports.is_empty() {
        return "No serial adapter was found. Plug one in; a DATAQ must be in CDC mode (its LED \
                blinks yellow).\n`lathewatch demo` needs none."
            .to_owned();
    }
    let mut text = String::new();
    for port in ports {
        let facts = [&port.description, &port.usb_id, &port.serial_number];
        let facts: Vec<_> = facts.into_iter().flatten().map(String::as_str).collect();
        let _ = writeln!(text, "{}  {}", port.device, facts.join(", "));
        let _ = writeln!(text, "  port = {:?}", port.port);
        if let Some(protocol) = port.protocol {
            let _ = writeln!(text, "  protocol = \"{protocol}\"");
        }
        if !port.stable && port.usb_id.is_some() {
            text +=
                "  It has no stable name, so this one may change when it is plugged in again.\n";
        }
        if !port.accessible {
            text += "  This user cannot open it: join its group, usually `dialout`.\n";
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brltty_is_named_only_while_it_runs() {
        let processes = tempfile::tempdir().unwrap();
        let listing_after = |id, name| {
            fs::create_dir(processes.path().join(id)).unwrap();
            fs::write(processes.path().join(id).join("comm"), name).unwrap();
            describe(&Listing { ports: Vec::new(), warning: brltty_warning(processes.path()) })
        };
        assert!(!listing_after("1", "systemd\n").contains("brltty"));
        assert!(listing_after("812", "brltty\n").contains("remove brltty"));
    }
}
