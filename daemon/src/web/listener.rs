//! A listener that holds only so many connections, drops those that dawdle, and when it is full
//! closes an unused one to let a new one in.

use std::{
    io::{self, Write},
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, Mutex, Weak},
    task::{Context, Poll},
    time::Duration,
};

use axum::serve::Listener;
use lathewatch_config::Web;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    time::{Instant, Sleep},
};

use crate::system::worker::lock;

const FULL: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\n\
    Content-Type: application/json\r\nRetry-After: 5\r\nConnection: close\r\n\r\n\
    {\"error\":\"too many clients; close some, or raise web.max_clients\"}";

/// A request under way keeps its place from newcomers for the timeout divided by this.
const GRACE_DIVISOR: u32 = 10;

pub(super) struct CappedListener {
    listener: TcpListener,
    places: Vec<Weak<Mutex<Place>>>,
    max_places: usize,
    patience: Duration,
}

impl CappedListener {
    /// Call it inside the runtime that will serve.
    pub(super) fn bind(web: &Web) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(web.listen)?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            listener: TcpListener::from_std(listener)?,
            places: Vec::new(),
            max_places: web.max_clients as usize,
            patience: Duration::from_secs_f64(web.client_timeout_s),
        })
    }

    pub(super) fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Whether there is a place for one more, if need be that of the connection unused for longest.
    fn make_room(&mut self) -> bool {
        self.places.retain(|place| place.upgrade().is_some_and(|place| !lock(&place).evicted));
        if self.places.len() < self.max_places {
            return true;
        }
        let grace = self.patience / GRACE_DIVISOR;
        let places = self.places.iter().filter_map(Weak::upgrade);
        let unused = places.filter(|place| lock(place).is_unused(grace));
        let oldest = unused.min_by_key(|place| lock(place).served_at);
        oldest.inspect(|place| lock(place).evict()).is_some()
    }
}

impl Listener for CappedListener {
    type Io = TimedConnection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (TimedConnection, SocketAddr) {
        loop {
            let (stream, peer) = Listener::accept(&mut self.listener).await;
            if !self.make_room() {
                // A courtesy that never waits: a new socket has room for it, or has gone.
                let _ = stream.into_std().and_then(|mut stream| stream.write(FULL));
                continue;
            }
            // Answers only come later without it.
            let _ = stream.set_nodelay(true);
            let place = Arc::new(Mutex::new(Place::new(self.patience)));
            self.places.push(Arc::downgrade(&place));
            return (TimedConnection { stream, place }, peer);
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.address()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Exchange {
    Asking,
    Answering,
    /// Kept alive for a request that has not begun. HTTP lets a server close it at any time.
    Over,
}

/// What a connection and the listener both know of it.
struct Place {
    exchange: Exchange,
    /// When it was accepted, or last took part of an answer.
    served_at: Instant,
    patience: Duration,
    deadline: Pin<Box<Sleep>>,
    evicted: bool,
}

impl Place {
    fn new(patience: Duration) -> Self {
        Self {
            exchange: Exchange::Asking,
            served_at: Instant::now(),
            patience,
            deadline: Box::pin(tokio::time::sleep(patience)),
            evicted: false,
        }
    }

    fn is_unused(&self, grace: Duration) -> bool {
        self.exchange == Exchange::Over || self.served_at.elapsed() >= grace
    }

    fn evict(&mut self) {
        self.evicted = true;
        // This wakes the connection's task, which then closes it.
        self.deadline.as_mut().reset(self.served_at);
    }

    fn note_write(&mut self) {
        (self.exchange, self.served_at) = (Exchange::Answering, Instant::now());
        self.deadline.as_mut().reset(self.served_at + self.patience);
    }

    fn check_deadline(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        if self.evicted || self.deadline.as_mut().poll(context).is_ready() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(())
    }
}

/// A connection that lives for as long as it keeps taking answers. What it sends earns it no
/// time, so a request that comes a byte at a time is cut off like one that never comes.
pub(super) struct TimedConnection {
    stream: TcpStream,
    place: Arc<Mutex<Place>>,
}

impl TimedConnection {
    fn write_with(
        &mut self,
        context: &mut Context<'_>,
        write: impl FnOnce(Pin<&mut TcpStream>, &mut Context<'_>) -> Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        lock(&self.place).check_deadline(context)?;
        let written = write(Pin::new(&mut self.stream), context);
        if written.is_ready() {
            lock(&self.place).note_write();
        }
        written
    }
}

impl AsyncRead for TimedConnection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        lock(&self.place).check_deadline(context)?;
        let before = buffer.filled().len();
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if buffer.filled().len() > before {
            lock(&self.place).exchange = Exchange::Asking;
        }
        read
    }
}

impl AsyncWrite for TimedConnection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.write_with(context, |stream, context| stream.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.write_with(context, |stream, context| stream.poll_write_vectored(context, slices))
    }

    /// Otherwise every body would be copied into a buffer of the connection's own.
    fn is_write_vectored(&self) -> bool {
        true
    }

    /// The server flushes once it has written all that it has, and every answer here is one piece.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut place = lock(&self.place);
        if place.exchange == Exchange::Answering {
            place.exchange = Exchange::Over;
        }
        drop(place);
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
