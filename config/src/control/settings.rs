//! `[control]`: the link to the CNC, which is only read.

use serde::{Deserialize, Serialize};

use crate::Findings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ControlSettings {
    pub protocol: ControlProtocol,
    /// `HOST:PORT`, an MTConnect agent's URL, or the serial port of a classic Haas.
    pub address: String,
    #[serde(default)]
    pub items: ControlItems,
    /// Of a serial port.
    pub baud: Option<u32>,
    /// Of the `feed` item, where the protocol does not say.
    pub feed_unit: Option<FeedUnit>,
    /// Positions are in inches, where the protocol does not say.
    #[serde(default)]
    pub inch: bool,
    /// How long it may send nothing before it counts as lost. Default: by the protocol.
    pub silence_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlProtocol {
    Shdr,
    Mtconnect,
    Linuxcnc,
    Haas,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FeedUnit {
    #[serde(rename = "mm/min")]
    MmPerMin,
    #[serde(rename = "mm/s")]
    MmPerS,
    #[serde(rename = "mm/rev")]
    MmPerRev,
    #[serde(rename = "in/min", alias = "ipm")]
    InchPerMin,
    #[serde(rename = "in/rev", alias = "ipr")]
    InchPerRev,
}

/// The control's own key for each value, where it is not to be found by its type or its usual name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ControlItems {
    pub rpm: Option<String>,
    pub program: Option<String>,
    pub tool: Option<String>,
    pub part_count: Option<String>,
    pub execution: Option<String>,
    pub feed: Option<String>,
    pub x_mm: Option<String>,
    pub z_mm: Option<String>,
    pub spindle_load_percent: Option<String>,
}

impl ControlProtocol {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Shdr => "shdr",
            Self::Mtconnect => "mtconnect",
            Self::Linuxcnc => "linuxcnc",
            Self::Haas => "haas",
        }
    }
}

impl ControlItems {
    /// Each item by its name in the settings.
    pub fn by_name(&mut self) -> [(&'static str, &mut Option<String>); 9] {
        [
            ("rpm", &mut self.rpm),
            ("program", &mut self.program),
            ("tool", &mut self.tool),
            ("part_count", &mut self.part_count),
            ("execution", &mut self.execution),
            ("feed", &mut self.feed),
            ("x_mm", &mut self.x_mm),
            ("z_mm", &mut self.z_mm),
            ("spindle_load_percent", &mut self.spindle_load_percent),
        ]
    }
}

impl ControlSettings {
    pub fn new(protocol: ControlProtocol, address: &str) -> Self {
        Self {
            protocol,
            address: address.to_owned(),
            items: ControlItems::default(),
            baud: None,
            feed_unit: None,
            inch: false,
            silence_s: None,
        }
    }

    /// Whether `address` names a serial port.
    pub fn is_serial(&self) -> bool {
        self.address.starts_with('/')
    }

    pub(crate) fn check(&self, found: &mut Findings) {
        if let Some(mistake) = self.mistake_in_address() {
            found.error("address", mistake);
        }
        found.range("baud", self.baud.map(f64::from), 300.0..=1e6);
        if self.baud.is_some() && !self.is_serial() {
            found.error("baud", "belongs to a serial port; remove it");
        }
        found.range("silence_s", self.silence_s, 0.1..=86_400.0);
        for (name, key) in self.items.clone().by_name() {
            // A key goes into a line of a request, where it must stay one key.
            if key.as_ref().is_some_and(|it| it.trim().is_empty() || it.contains(char::is_control))
            {
                found.error(&format!("items.{name}"), "is no key; write the control's name for it");
            }
        }
    }

    fn mistake_in_address(&self) -> Option<&'static str> {
        let address = self.address.as_str();
        let is_word = !address.contains(|c: char| c.is_whitespace() || c.is_control());
        let is_socket = address.rsplit_once(':').is_some_and(|(host, port)| {
            !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok_and(|it| it > 0)
        });
        let is_url = address.strip_prefix("http://").is_some_and(|rest| !rest.is_empty());
        let (is_right, remedy) = match self.protocol {
            ControlProtocol::Shdr => (is_socket, "is not HOST:PORT, as in \"127.0.0.1:7878\""),
            ControlProtocol::Linuxcnc => {
                (is_socket, "is not halrmt's HOST:PORT, as in \"127.0.0.1:5006\"")
            }
            ControlProtocol::Mtconnect => {
                (is_url, "is not the agent's URL, as in \"http://127.0.0.1:5000\"")
            }
            ControlProtocol::Haas => (
                is_socket || self.is_serial(),
                "is neither HOST:PORT, as in \"192.168.1.20:5051\", nor a port such as \"/dev/ttyUSB0\"",
            ),
        };
        (!(is_word && is_right)).then_some(remedy)
    }
}
