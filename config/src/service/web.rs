//! `[web]`: the operator's page and its API.

use std::net::{Ipv4Addr, SocketAddr};

use serde::{Deserialize, Serialize};

use crate::{Findings, Secret};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Web {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
}

impl Default for Web {
    fn default() -> Self {
        Self { listen: (Ipv4Addr::LOCALHOST, 8470).into(), token: None }
    }
}

impl Web {
    pub fn check(&self, found: &mut Findings) {
        if !self.listen.ip().is_loopback() && self.token.is_none() {
            found.error("listen", "is open to the network; set web.token, or listen on 127.0.0.1");
        }
    }
}
