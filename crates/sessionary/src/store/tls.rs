//! Checking a server's certificate as the stores' own clients do.
//!
//! They are built on OpenSSL, and differ in two ways from what Rust's clients offer: an authority that
//! the user names is the only one, and a self-signed certificate can be its own.

use std::{error::Error, fs, io, path::PathBuf, sync::Arc};

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};

use super::Finding;
use crate::config::{ConfigError, hosts::is_local};

/// What a server's certificate must prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Check {
    Nothing,
    Authority,
    AuthorityAndName,
}

/// A PEM file, and the variable that names it.
#[derive(Clone)]
pub(super) struct Pem {
    pub(super) setting: &'static str,
    pub(super) path: PathBuf,
}

pub(super) struct Tls {
    pub(super) check: Check,
    /// With `None`, the system's authorities.
    pub(super) ca: Option<Pem>,
    pub(super) cert: Option<Pem>,
    /// With `None`, it is in the certificate's file.
    pub(super) key: Option<Pem>,
}

#[allow(deprecated, reason = "the alternative, aws-lc, is a long C build for every user")]
fn ring() -> CryptoProvider {
    crypto::ring::default_provider()
}

/// For a client that asks rustls for the process's provider. That panics if the build has two, as
/// with MongoDB's client, and the app has chosen neither.
#[cfg(feature = "mysql")]
pub(super) fn install_provider() {
    let _ = ring().install_default();
}

impl Tls {
    pub(super) fn client(&self) -> Result<ClientConfig, ConfigError> {
        let provider = CryptoProvider::get_default().cloned().unwrap_or_else(|| ring().into());
        let verifier = Arc::new(self.verifier(provider.signature_verification_algorithms)?);
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| ConfigError::new("SESSION_DRIVER", error))?
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        match (&self.cert, self.key.as_ref().or(self.cert.as_ref())) {
            (Some(cert), Some(key)) => builder
                .with_client_auth_cert(cert.certificates()?, key.private_key()?)
                .map_err(|error| match error.to_string().contains("UnsupportedCertVersion") {
                    true => cert.fault(
                        "is an X.509 v1 certificate; issue it again with an extension, as v3",
                    ),
                    false => key.fault(&format!("is not the certificate's key: {error}")),
                }),
            (None, Some(key)) => Err(key.fault("is a key, and no certificate is named for it")),
            (_, None) => Ok(builder.with_no_client_auth()),
        }
    }

    fn verifier(&self, algorithms: WebPkiSupportedAlgorithms) -> Result<Verifier, ConfigError> {
        let (mut roots, mut named) = (RootCertStore::empty(), Vec::new());
        match (&self.ca, self.check) {
            (_, Check::Nothing) => {}
            (Some(ca), _) => {
                named = ca.certificates()?;
                if roots.add_parsable_certificates(named.clone()).0 == 0 {
                    return Err(ca.fault("has no certificate that can be read"));
                }
            }
            (None, _) => {
                roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            }
        }
        Ok(Verifier { check: self.check, roots, named, algorithms })
    }
}

impl Pem {
    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, ConfigError> {
        let all = CertificateDer::pem_slice_iter(&self.read()?).collect::<Result<Vec<_>, _>>();
        let all = all.ok().filter(|all| !all.is_empty());
        all.ok_or_else(|| self.fault("is not a PEM file of certificates"))
    }

    fn private_key(&self) -> Result<PrivateKeyDer<'static>, ConfigError> {
        PrivateKeyDer::from_pem_slice(&self.read()?).map_err(|_| {
            self.fault("has no PEM key; name the key's file, with no passphrase on it")
        })
    }

    fn read(&self) -> Result<Vec<u8>, ConfigError> {
        // An error would quote it, and it may be a key.
        if self.path.to_string_lossy().contains("-----BEGIN") {
            return Err(ConfigError::new(self.setting, "expected a file's path, and not its text"));
        }
        let bytes = fs::read(&self.path);
        let bytes = bytes.map_err(|why| self.fault(&format!("cannot be read: {why}")))?;
        Ok(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).to_vec())
    }

    fn fault(&self, problem: &str) -> ConfigError {
        ConfigError::new(self.setting, format!("{:?} {problem}", self.path))
    }
}

#[derive(Debug)]
struct Verifier {
    check: Check,
    roots: RootCertStore,
    /// The certificates in the user's own file.
    named: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.check == Check::Nothing {
            return Ok(ServerCertVerified::assertion());
        }
        let (parsed, all) = (ParsedCertificate::try_from(own)?, self.algorithms.all);
        match verify_server_cert_signed_by_trust_anchor(&parsed, &self.roots, chain, now, all) {
            // Its dates are checked before this is found.
            Err(error) if is_own_authority(&error) && self.named.contains(own) => {}
            outcome => outcome?,
        }
        if self.check == Check::AuthorityAndName {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, cert, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, cert, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn is_own_authority(error: &rustls::Error) -> bool {
    matches!(error, rustls::Error::InvalidCertificate(CertificateError::Other(other))
        if matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity)))
}

/// Why a server's certificate was refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Refused {
    Authority,
    Name,
    Dates,
}

impl Refused {
    /// The reason behind `error`, if it is about the certificate.
    pub(super) fn behind(error: &(dyn Error + 'static)) -> Option<Self> {
        use CertificateError::*;

        match (error.downcast_ref(), error.downcast_ref::<io::Error>()) {
            (Some(rustls::Error::InvalidCertificate(why)), _) => Some(match why {
                NotValidForName | NotValidForNameContext { .. } => Self::Name,
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
                    Self::Dates
                }
                _ => Self::Authority,
            }),
            (_, Some(io)) => Self::behind(io.get_ref()?),
            _ => Self::behind(error.source()?),
        }
    }

    pub(super) fn problem(self) -> &'static str {
        match self {
            Self::Authority => "its certificate is not from a trusted authority",
            Self::Name => "its certificate does not list this host among its alternative names",
            Self::Dates => "its certificate has expired, or is not valid yet",
        }
    }
}

/// That a connection to `host` is open to others, if it is. `check` is `None` without TLS.
pub(super) fn exposure(host: &str, check: Option<Check>, cure: &str) -> Option<Finding> {
    const HARM: &str = "whoever is on the network can get its password, and read or forge sessions";
    let fact = match check {
        None if is_local(host) => return None,
        None => "is not encrypted",
        Some(Check::Nothing) => "is not verified",
        Some(_) => return None,
    };
    Some(Finding::risk(format!("the connection to {host:?} {fact}"), HARM, cure))
}
