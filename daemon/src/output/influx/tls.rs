//! Whom to trust when the settings name a `ca_file`.

use std::{fs, path::Path, sync::Arc, time::SystemTime};

use anyhow::{Context, ensure};
use rustls::{
    Certificate, CertificateError, ClientConfig, Error, OwnedTrustAnchor, RootCertStore,
    ServerName,
    client::{ServerCertVerified, ServerCertVerifier, WebPkiVerifier, verify_server_name},
    server::ParsedCertificate,
};

/// The object identifiers 2.5.4.3 and 2.5.29.17, in DER.
const COMMON_NAME: [u8; 5] = [6, 3, 0x55, 4, 3];
const ALTERNATIVE_NAMES: [u8; 5] = [6, 3, 0x55, 29, 17];

/// Trusts the public roots, and the certificates in `ca_file`.
pub(super) fn trusting(ca_file: &Path) -> anyhow::Result<ClientConfig> {
    let listed = rustls_pemfile::certs(&mut &fs::read(ca_file)?[..])?;
    let listed: Vec<_> = listed.into_iter().map(Certificate).collect();
    ensure!(!listed.is_empty(), "it holds no PEM certificate");
    let mut roots = RootCertStore::empty();
    roots.add_trust_anchors(webpki_roots::TLS_SERVER_ROOTS.iter().map(|root| {
        OwnedTrustAnchor::from_subject_spki_name_constraints(
            root.subject,
            root.spki,
            root.name_constraints,
        )
    }));
    for certificate in &listed {
        roots.add(certificate).context("it holds a damaged certificate")?;
    }
    let verifier = CaFileVerifier { chains: WebPkiVerifier::new(roots, None), listed };
    Ok(ClientConfig::builder()
        .with_safe_defaults()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth())
}

/// `openssl req -x509` marks its certificate as an authority, and names the host only as the common
/// name unless it is told more. The web's rules refuse both. They are let pass for a certificate
/// that is itself in the file, byte for byte. The server must still prove that it holds the key.
struct CaFileVerifier {
    chains: WebPkiVerifier,
    listed: Vec<Certificate>,
}

impl ServerCertVerifier for CaFileVerifier {
    fn verify_server_cert(
        &self,
        presented: &Certificate,
        intermediates: &[Certificate],
        name: &ServerName,
        timestamps: &mut dyn Iterator<Item = &[u8]>,
        ocsp: &[u8],
        now: SystemTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.chains.verify_server_cert(presented, intermediates, name, timestamps, ocsp, now)
        {
            Err(error) if self.listed.contains(presented) && is_waived(&error) => {
                if !has_only_common_name(presented, name) {
                    verify_server_name(&ParsedCertificate::try_from(presented)?, name)?;
                }
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }
}

/// The dates are checked before either of these is found.
fn is_waived(error: &Error) -> bool {
    match error {
        Error::InvalidCertificate(CertificateError::NotValidForName) => true,
        Error::InvalidCertificate(CertificateError::Other(cause)) => {
            cause.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity)
        }
        _ => false,
    }
}

/// Whether the certificate has no alternative names, and `name` as its common name.
fn has_only_common_name(Certificate(der): &Certificate, name: &ServerName) -> bool {
    let host = match name {
        ServerName::DnsName(host) => host.as_ref().to_owned(),
        ServerName::IpAddress(address) => address.to_string(),
        _ => return false,
    };
    let Ok(own) = webpki::TrustAnchor::try_from_cert_der(der) else { return false };
    let mut attributes = own.subject.windows(COMMON_NAME.len() + 2 + host.len());
    !der.windows(ALTERNATIVE_NAMES.len()).any(|bytes| bytes == ALTERNATIVE_NAMES)
        && attributes.any(|bytes| {
            matches!(bytes.strip_prefix(&COMMON_NAME), Some([_string_type, length, text @ ..])
                if usize::from(*length) == host.len() && text.eq_ignore_ascii_case(host.as_bytes()))
        })
}
