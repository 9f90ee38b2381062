//! The serial adapters of this machine, as Linux lists them.

use std::{
    fs,
    path::{Path, PathBuf},
};

use lathewatch_config::Protocol;

const DATAQ_VENDOR: &str = "0683";

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// The kernel's name, which depends on the order of plugging in.
    pub device: PathBuf,
    /// The name that follows the adapter, or else its socket.
    pub stable_name: Option<PathBuf>,
    /// Maker and product.
    pub description: Option<String>,
    /// As in `0403:6001`.
    pub usb_id: Option<String>,
    pub serial_number: Option<String>,
    /// Known only where the device has USB built in.
    pub protocol: Option<Protocol>,
}

/// Lists the serial ports that have hardware behind them. It opens none.
pub fn adapters() -> Vec<Adapter> {
    adapters_under(Path::new("/"))
}

fn adapters_under(root: &Path) -> Vec<Adapter> {
    let links = ["by-id", "by-path"].map(|kind| list(&root.join("dev/serial").join(kind))).concat();
    let describe = |tty: PathBuf| {
        let (name, hardware) = (tty.file_name()?, tty.join("device").canonicalize().ok()?);
        // The kernel makes ttyS nodes whether or not a UART is there.
        if attribute(&tty, "type").as_deref() == Some("0") {
            return None;
        }
        let usb = hardware.ancestors().find(|folder| folder.join("idVendor").exists());
        let read = |key| attribute(usb?, key);
        let words: Vec<_> = ["manufacturer", "product"].into_iter().filter_map(read).collect();
        let leads_here =
            |link: &&PathBuf| fs::read_link(link).is_ok_and(|to| to.file_name() == Some(name));
        Some(Adapter {
            device: root.join("dev").join(name),
            stable_name: links.iter().find(leads_here).cloned(),
            description: (!words.is_empty()).then(|| words.join(" ")),
            usb_id: read("idVendor").zip(read("idProduct")).map(|(v, p)| format!("{v}:{p}")),
            serial_number: read("serial"),
            protocol: read("idVendor").filter(|id| id == DATAQ_VENDOR).map(|_| Protocol::Dataq),
        })
    };
    list(&root.join("sys/class/tty")).into_iter().filter_map(describe).collect()
}

/// The entries of a folder in order; none if it does not exist.
fn list(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn attribute(folder: &Path, name: &str) -> Option<String> {
    Some(
        fs::read_to_string(folder.join(name)).ok()?.replace(char::is_control, "").trim().to_owned(),
    )
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn hardware_is_listed_with_its_stable_name() {
        let root = tempfile::tempdir().unwrap();
        let place = |path: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            path
        };
        let files = [
            ("sys/usb/idVendor", "0683\n"),
            ("sys/usb/idProduct", "2107\n"),
            ("sys/usb/product", "DI-2108\n"),
            ("sys/usb/1.0/tty", ""),
            ("sys/class/tty/tty1/dev", "4:1\n"),
            ("sys/class/tty/ttyS0/type", "0\n"),
            ("sys/class/tty/ttyS0/device/driver", ""),
            ("sys/class/tty/ttyS1/type", "4\n"),
            ("sys/class/tty/ttyS1/device/driver", ""),
        ];
        for (path, text) in files {
            fs::write(place(path), text).unwrap();
        }
        symlink(place("sys/usb/1.0"), place("sys/class/tty/ttyACM0/device")).unwrap();
        for link in ["dev/serial/by-path/pci-0", "dev/serial/by-id/usb-DATAQ"] {
            symlink("../../ttyACM0", place(link)).unwrap();
        }

        let [usb, uart] = &adapters_under(root.path())[..] else { panic!("two are real") };
        assert_eq!(usb.stable_name, Some(place("dev/serial/by-id/usb-DATAQ")));
        assert_eq!(usb.usb_id.as_deref(), Some("0683:2107"));
        assert_eq!(usb.description.as_deref(), Some("DI-2108"));
        assert_eq!(usb.protocol, Some(Protocol::Dataq));
        assert_eq!((&uart.device, &uart.stable_name), (&place("dev/ttyS1"), &None));
    }
}
