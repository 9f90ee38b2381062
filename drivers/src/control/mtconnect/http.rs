//! Reads HTTP answers from bytes as they come.

use std::mem;

use httparse::Status;

const MAX_HEAD_BYTES: usize = 32 << 10;
/// A large machine's model is a few hundred kB, and so are a thousand observations.
const MAX_BODY_BYTES: usize = 4 << 20;
const NOT_HTTP: &str = "what it sends is not HTTP";
const TOO_LARGE: &str = "an answer does not end within 4 MiB";

pub(super) struct HttpAnswer {
    pub(super) status: u16,
    pub(super) body: Vec<u8>,
}

#[derive(Default)]
pub(super) struct AnswerReader {
    input: Vec<u8>,
    expected: HttpPart,
    status: u16,
    body: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
enum HttpPart {
    #[default]
    Head,
    Bytes(usize),
    UntilClosed,
    ChunkSize,
    Chunk(usize),
    ChunkEnd,
    Trailer,
}

impl AnswerReader {
    /// Gives the answer once it is whole.
    pub(super) fn read(&mut self, received: &[u8]) -> Result<Option<HttpAnswer>, String> {
        let mut input = mem::take(&mut self.input);
        input.extend_from_slice(received);
        let mut rest = &input[..];
        while !matches!(self.expected, HttpPart::Bytes(0)) && !rest.is_empty() {
            let Some(used) = self.step(rest)? else { break };
            rest = &rest[used..];
        }
        if matches!(self.expected, HttpPart::Bytes(0)) {
            return Ok(Some(self.take()));
        }
        if rest.len() > MAX_HEAD_BYTES {
            return Err(NOT_HTTP.to_owned());
        }
        self.input = rest.to_vec();
        Ok(None)
    }

    /// The answer that the closing of the connection ends, if there is one.
    pub(super) fn close(&mut self) -> Result<Option<HttpAnswer>, String> {
        match self.expected {
            HttpPart::UntilClosed => Ok(Some(self.take())),
            HttpPart::Head if self.input.trim_ascii().is_empty() => Ok(None),
            _ => Err("the connection was closed in the middle of an answer".to_owned()),
        }
    }

    fn take(&mut self) -> HttpAnswer {
        let Self { status, body, .. } = mem::take(self);
        HttpAnswer { status, body }
    }

    /// How many bytes of `rest` were used, or `None` if more are needed.
    fn step(&mut self, rest: &[u8]) -> Result<Option<usize>, &'static str> {
        use HttpPart::*;
        let line = || memchr::memchr(b'\n', rest).map(|end| (end + 1, rest[..end].trim_ascii()));
        let (used, next) = match self.expected {
            Head => return self.head(rest),
            UntilClosed => (self.keep(rest, rest.len())?, UntilClosed),
            Bytes(left) => self.keep(rest, left).map(|used| (used, Bytes(left - used)))?,
            Chunk(0) => (0, ChunkEnd),
            Chunk(left) => self.keep(rest, left).map(|used| (used, Chunk(left - used)))?,
            ChunkSize => match httparse::parse_chunk_size(rest).map_err(|_| NOT_HTTP)? {
                Status::Partial => return Ok(None),
                Status::Complete((used, 0)) => (used, Trailer),
                Status::Complete((used, size)) => (used, Chunk(allowed(size)?)),
            },
            ChunkEnd | Trailer => match (self.expected, line()) {
                (_, None) => return Ok(None),
                (ChunkEnd, Some((used, []))) => (used, ChunkSize),
                (ChunkEnd, Some(_)) => return Err(NOT_HTTP),
                (_, Some((used, []))) => (used, Bytes(0)),
                (_, Some((used, _))) => (used, Trailer),
            },
        };
        self.expected = next;
        Ok(Some(used))
    }

    fn keep(&mut self, rest: &[u8], most: usize) -> Result<usize, &'static str> {
        let count = rest.len().min(most);
        allowed((self.body.len() + count) as u64)?;
        self.body.extend_from_slice(&rest[..count]);
        Ok(count)
    }

    fn head(&mut self, rest: &[u8]) -> Result<Option<usize>, &'static str> {
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut head = httparse::Response::new(&mut headers);
        let Status::Complete(used) = head.parse(rest).map_err(|_| NOT_HTTP)? else {
            return Ok(None);
        };
        let header = |name: &str| {
            let found = head.headers.iter().find(|it| it.name.eq_ignore_ascii_case(name))?;
            Some(String::from_utf8_lossy(found.value).trim().to_ascii_lowercase())
        };
        self.status = head.code.unwrap_or_default();
        self.expected = match (self.status, header("Content-Length")) {
            (100..200, _) => HttpPart::Head,
            (204 | 304, _) => HttpPart::Bytes(0),
            _ if header("Transfer-Encoding").is_some_and(|it| it.ends_with("chunked")) => {
                HttpPart::ChunkSize
            }
            (_, Some(length)) => HttpPart::Bytes(allowed(length.parse().map_err(|_| NOT_HTTP)?)?),
            (_, None) => HttpPart::UntilClosed,
        };
        Ok(Some(used))
    }
}

fn allowed(size: u64) -> Result<usize, &'static str> {
    usize::try_from(size).ok().filter(|&size| size <= MAX_BODY_BYTES).ok_or(TOO_LARGE)
}
