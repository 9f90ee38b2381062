//! `[web]`: the operator's page and its API.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};

use crate::{Findings, Secret};

/// Nothing slows guessing down, so a shorter token could be found by trying.
const SAFE_TOKEN_CHARS: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Web {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    pub token_file: Option<PathBuf>,
    /// The names that the page is opened under, besides `localhost` and addresses.
    pub hosts: Vec<String>,
    /// Open connections. A browser keeps two, and up to six while it loads the page.
    pub max_clients: u32,
    /// A connection that takes no answer for this long is closed.
    pub client_timeout_s: f64,
}

impl Default for Web {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8470).into(),
            token: None,
            token_file: None,
            hosts: Vec::new(),
            max_clients: 64,
            client_timeout_s: 30.0,
        }
    }
}

impl Web {
    /// Whether only this machine can reach the page.
    pub fn is_loopback(&self) -> bool {
        self.listen.ip().to_canonical().is_loopback()
    }

    /// Whether `token` can travel in an HTTP header.
    pub fn is_token(token: &str) -> bool {
        !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic())
    }

    pub fn check(&self, found: &mut Findings) {
        match (self.token.as_ref().map(Secret::expose), &self.token_file) {
            (Some(_), Some(_)) => found.error("token_file", "is set beside token; keep only one"),
            (Some(token), None) if !Self::is_token(token) => {
                found.error("token", "use ASCII letters, digits and punctuation, with no spaces");
            }
            (Some(token), None) if token.len() < SAFE_TOKEN_CHARS => {
                found.warn("token", format!("is short; use {SAFE_TOKEN_CHARS} characters or more"));
            }
            (None, None) if !self.is_loopback() => found.error(
                "listen",
                "is open to the network; set web.token or web.token_file, or listen on 127.0.0.1",
            ),
            (None, None) if !self.hosts.is_empty() => {
                found.warn("hosts", "whoever reaches these names has the controls; set web.token");
            }
            _ => {}
        }
        for (index, host) in self.hosts.iter().enumerate() {
            let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
            if host.is_empty() || !host.bytes().all(plain) {
                let remedy = "give the name alone, with no scheme or port, as in \"lathe-1.local\"";
                found.error(&format!("hosts[{index}]"), remedy);
            }
        }
        found.range("max_clients", f64::from(self.max_clients), 1.0..=512.0);
        found.range("client_timeout_s", self.client_timeout_s, 1.0..=600.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mistake_is_refused_by_its_key() {
        for (text, keys) in [
            ("listen = '[::1]:8470'", &[][..]),
            ("listen = '0.0.0.0:8470'\ntoken_file = 'token'", &[]),
            ("listen = '0.0.0.0:8470'", &["listen"]),
            ("listen = '0.0.0.0:8470'\ntoken = ''", &["token"]),
            ("token = 'one'\ntoken_file = 'two'", &["token_file"]),
            ("hosts = ['lathe-1', 'http://lathe-1:8470']", &["hosts[1]"]),
            ("max_clients = 0\nclient_timeout_s = nan", &["max_clients", "client_timeout_s"]),
        ] {
            let mut found = Findings::default();
            toml::from_str::<Web>(text).unwrap().check(&mut found);
            let refused: Vec<_> = found.errors.iter().map(|error| error.key.as_str()).collect();
            assert_eq!(refused, keys, "{text}");
        }
    }
}
