//! Who may ask. Host and Origin keep other web sites out, and the token keeps strangers out.

use std::{
    net::{IpAddr, SocketAddr},
    path::Path,
    sync::Arc,
};

use anyhow::{Context, ensure};
use axum::{
    extract::{Query, Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header, uri::Authority},
    middleware::Next,
    response::{Html, IntoResponse, Redirect, Response},
};
use lathewatch_config::{Secret, Web};
use maud::{DOCTYPE, PreEscaped, html};
use serde::Deserialize;

use super::{assets, problem::Problem};

/// Plotly sets styles inline. Scripts come from this server alone, and talk to it alone.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; \
    frame-ancestors 'none'";

/// A shop tablet signs in once. Browsers keep no cookie much longer.
const COOKIE_LIFE_S: u32 = 365 * 24 * 3600;

pub(super) struct Guard {
    token: Option<Secret>,
    hosts: Vec<String>,
    address: SocketAddr,
}

impl Guard {
    pub(super) fn new(web: &Web, address: SocketAddr) -> anyhow::Result<Self> {
        let token = web.token_file.as_deref().map(read_token).transpose()?.or(web.token.clone());
        ensure!(
            token.is_some() || web.is_loopback(),
            "{address} is open to the network; set web.token_file or web.token"
        );
        Ok(Self { token, hosts: web.hosts.clone(), address })
    }

    /// A site can point a name of its own at this machine, so a name must be listed; it cannot
    /// do that with an address. Any port will do, for the sake of tunnels.
    fn answers_to(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_matches(['[', ']']);
        let own_address = name
            .parse::<IpAddr>()
            .is_ok_and(|ip| ip.is_loopback() || !self.address.ip().to_canonical().is_loopback());
        let mut names = self.hosts.iter().map(String::as_str).chain(["localhost"]);
        own_address || names.any(|known| known.eq_ignore_ascii_case(name))
    }

    fn admits(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.token else { return true };
        let bearer = text(headers, header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let cookies = text(headers, header::COOKIE).unwrap_or_default();
        let own = self.cookie(token);
        bearer.is_some_and(|(_, given)| same(given.trim(), token.expose()))
            || cookies.split(';').any(|cookie| same(cookie.trim(), &own))
    }

    /// Browsers share cookies between ports, so the name tells two daemons on one host apart.
    fn cookie(&self, token: &Secret) -> String {
        let hex: String = token.expose().bytes().map(|byte| format!("{byte:02x}")).collect();
        format!("lathewatch-{}={hex}", self.address.port())
    }
}

pub(super) async fn require_own_site(
    State(guard): State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let host = text(request.headers(), header::HOST).unwrap_or_default();
    if !guard.answers_to(host) {
        let error = format!("`{host}` is not a name of this server; add it to web.hosts");
        return Err(Problem::new(StatusCode::FORBIDDEN, error));
    }
    let origin = request.headers().get(header::ORIGIN);
    if origin.is_some_and(|origin| !is_origin_of(origin, host)) {
        return Err(Problem::new(StatusCode::FORBIDDEN, "the request comes from another web site"));
    }
    Ok(next.run(request).await)
}

pub(super) async fn require_token(
    State(guard): State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Response {
    if guard.admits(request.headers()) {
        next.run(request).await
    } else if request.uri().path() == "/" {
        ask_for_token("")
    } else {
        let error = "send the token as `Authorization: Bearer TOKEN`";
        challenge(Problem::new(StatusCode::UNAUTHORIZED, error))
    }
}

pub(super) async fn sign_in(State(guard): State<Arc<Guard>>, form: String) -> Response {
    #[derive(Deserialize)]
    struct SignInForm {
        token: String,
    }

    let Some(token) = &guard.token else { return Redirect::to("./").into_response() };
    // A form's body is spelt like a query.
    let uri = format!("/?{form}").parse::<Uri>().ok();
    let form = uri.and_then(|uri| Query::<SignInForm>::try_from_uri(&uri).ok());
    if !form.is_some_and(|form| same(form.token.trim(), token.expose())) {
        return ask_for_token("That is not the token.");
    }
    let cookie = guard.cookie(token);
    let cookie = format!("{cookie}; Path=/; Max-Age={COOKIE_LIFE_S}; HttpOnly; SameSite=Lax");
    ([(header::SET_COOKIE, cookie)], Redirect::to("./")).into_response()
}

/// Tells the browser what it may do with any answer.
pub(super) async fn confine(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
        (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

fn read_token(path: &Path) -> anyhow::Result<Secret> {
    let name = format!("web.token_file {}", path.display());
    let token = Secret::read(path).with_context(|| format!("cannot read {name}"))?;
    ensure!(Web::is_token(token.expose()), "{name} must hold one word of ASCII");
    Ok(token)
}

fn ask_for_token(mistake: &str) -> Response {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                handle rel="icon" href="data:,";
                title { "lathewatch" }
                style { (PreEscaped(assets::BASE_CSS)) }
            }
            body {
                form #sign-in .panel method="post" action="sign-in" {
                    h1 { "lathewatch" }
                    label for="token" { "Enter the token. This browser will remember it." }
                    input #token name="token" type="password" autocomplete="current-password" required autofocus;
                    @if !mistake.is_empty() { p.tagged.sign data-tone="bad" { (mistake) } }
                    button.primary { "Sign in" }
                }
            }
        }
    };
    challenge(Html(page.into_string()))
}

fn challenge(body: impl IntoResponse) -> Response {
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], body).into_response()
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// Either scheme will do, since a proxy in front may add TLS.
fn is_origin_of(origin: &HeaderValue, host: &str) -> bool {
    let parts = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
    matches!(parts, Some(("http" | "https", authority)) if authority.eq_ignore_ascii_case(host))
}

/// Takes as long wherever the two differ.
fn same(given: &str, secret: &str) -> bool {
    let differences = given.bytes().zip(secret.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    std::hint::black_box(differences) == 0 && given.len() == secret.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guard(listen: &str, token: Option<&str>) -> anyhow::Result<Guard> {
        let listen = listen.parse().unwrap();
        let hosts = vec!["lathe-1.test".to_owned()];
        Guard::new(&Web { listen, token: token.map(Secret::new), hosts, ..Web::default() }, listen)
    }

    #[test]
    fn on_loopback_only_its_own_names_are_answered() {
        let guard = guard("127.0.0.1:8470", None).unwrap();
        for host in ["localhost:9000", "127.0.0.1:8470", "[::1]:8470", "LATHE-1.test"] {
            assert!(guard.answers_to(host), "{host}");
        }
        for host in ["", "other.test", "localhost.other.test", "127.0.0.1.test", "192.0.2.7"] {
            assert!(!guard.answers_to(host), "{host}");
        }
    }

    #[test]
    fn on_a_network_any_address_is_answered_but_only_with_a_token() {
        assert!(guard("0.0.0.0:8470", None).is_err());
        let guard = guard("0.0.0.0:8470", Some("a-long-enough-token")).unwrap();
        assert!(guard.answers_to("192.0.2.7:8470"));
        assert!(!guard.answers_to("other.test:8470"));
        assert!(!guard.admits(&HeaderMap::new()));
    }

    #[test]
    fn a_part_of_the_token_is_not_the_token() {
        assert!(same("spindle", "spindle"));
        assert!(["", "spin", "spindles", "spindlE"].iter().all(|given| !same(given, "spindle")));
    }
}
