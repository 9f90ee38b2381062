//! Opens the way to a control: a socket, or a serial port.

use std::{
    io::{self, ErrorKind},
    net::{SocketAddr, ToSocketAddrs},
    thread,
    time::Duration,
};

use lathewatch_config::ControlSettings;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    sync::oneshot,
    time::timeout,
};
use tokio_serial::{ClearBuffer, SerialPort, SerialStream};

const CONNECT_TIME: Duration = Duration::from_secs(3);
const DEFAULT_BAUD: u32 = 9600;

pub(super) trait Transport: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Transport for T {}

/// An error is a cause with its remedy.
pub(super) async fn open(settings: &ControlSettings) -> Result<Box<dyn Transport>, String> {
    if settings.is_serial() {
        Ok(Box::new(open_port(settings).await?))
    } else {
        Ok(Box::new(connect(socket_of(&settings.address)).await?))
    }
}

/// The host, with its port if it has one, and the path of an `http://` address.
pub(super) fn split_url(address: &str) -> Option<(&str, &str)> {
    let rest = address.strip_prefix("http://")?;
    Some(rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len())))
}

fn socket_of(address: &str) -> String {
    match split_url(address) {
        Some((host, _)) if host.ends_with(']') || !host.contains(':') => format!("{host}:80"),
        Some((host, _)) => host.to_owned(),
        None => address.to_owned(),
    }
}

async fn connect(socket: String) -> Result<TcpStream, String> {
    let unknown = |why: &dyn std::fmt::Display| {
        format!("the host cannot be found ({why}); check `address`, or give the IP address")
    };
    let mut cause = unknown(&"it has no address");
    for address in look_up(socket).await.map_err(|error| unknown(&error))? {
        cause = match timeout(CONNECT_TIME, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => {
                // Requests are short, and each waits for its answer.
                let _ = stream.set_nodelay(true);
                return Ok(stream);
            }
            Ok(Err(error)) if error.kind() == ErrorKind::ConnectionRefused => {
                "the connection was refused; start the control's server, and check the port in \
                 `address`"
                    .to_owned()
            }
            Ok(Err(error)) => {
                format!("cannot be reached ({error}); check the network and `address`")
            }
            Err(_) => "does not answer; check that the machine is on, the network and `address`"
                .to_owned(),
        };
    }
    Err(cause)
}

/// On a thread of its own: the runtime would wait at a stop for one of its pool.
async fn look_up(socket: String) -> io::Result<Vec<SocketAddr>> {
    if let Ok(address) = socket.parse() {
        return Ok(vec![address]);
    }
    let (sender, answer) = oneshot::channel();
    let find = move || drop(sender.send(socket.to_socket_addrs().map(Iterator::collect)));
    thread::Builder::new().name("control lookup".to_owned()).spawn(find)?;
    answer.await.map_err(io::Error::other)?
}

async fn open_port(settings: &ControlSettings) -> Result<SerialStream, String> {
    let builder = tokio_serial::new(&settings.address, settings.baud.unwrap_or(DEFAULT_BAUD));
    // Opening a USB adapter can take long enough to overflow the other ports of this thread.
    let opening = tokio::task::spawn_blocking(move || {
        let stream = SerialStream::open(&builder)?;
        stream.clear(ClearBuffer::Input).map(|()| stream)
    });
    let opened = opening.await.unwrap_or_else(|error| Err(io::Error::from(error).into()));
    opened.map_err(|error| {
        let remedy = match error.kind {
            tokio_serial::ErrorKind::Io(ErrorKind::NotFound) => {
                "plug the adapter in, or find its name with `lathewatch ports`"
            }
            tokio_serial::ErrorKind::Io(ErrorKind::PermissionDenied) => {
                "add this user to the port's group, usually dialout"
            }
            tokio_serial::ErrorKind::NoDevice => "close the other program that uses it",
            _ => "check `address` and `baud`",
        };
        format!("the port cannot be opened ({error}); {remedy}")
    })
}
