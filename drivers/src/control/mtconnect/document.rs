//! An agent's XML as a list of elements. Names are local, since the namespace holds the version.

use std::iter;

use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

const MAX_ELEMENTS: usize = 50_000;
const MAX_DEPTH: usize = 64;
/// A tag is searched anew for each attribute.
const MAX_TAG_BYTES: usize = 8 << 10;

pub(super) struct XmlDocument<'a> {
    /// In the order of their opening, and never empty.
    pub(super) elements: Vec<XmlElement<'a>>,
}

pub(super) struct XmlElement<'a> {
    tag: BytesStart<'a>,
    parent: Option<usize>,
    pub(super) text: String,
}

impl<'a> XmlDocument<'a> {
    /// `None` unless it is whole, well formed and within the limits.
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let mut reader = Reader::from_str(text.trim_start_matches('\u{feff}'));
        let (mut elements, mut open) = (Vec::<XmlElement>::new(), Vec::new());
        loop {
            let event = reader.read_event().ok()?;
            let opens = matches!(event, Event::Start(_));
            let text = match event {
                Event::Start(tag) | Event::Empty(tag) => {
                    let is_large = elements.len() >= MAX_ELEMENTS || tag.len() > MAX_TAG_BYTES;
                    if is_large || open.len() >= MAX_DEPTH {
                        return None;
                    }
                    let parent = open.last().copied();
                    open.extend(opens.then_some(elements.len()));
                    elements.push(XmlElement { tag, parent, text: String::new() });
                    continue;
                }
                Event::End(_) => {
                    open.pop();
                    continue;
                }
                Event::Eof => break,
                Event::Text(text) => String::from_utf8_lossy(&text).into_owned(),
                Event::CData(text) => String::from_utf8_lossy(&text).into_owned(),
                Event::GeneralRef(name) => plain(&[b"&", &name[..], b";"].concat()),
                _ => continue,
            };
            if let Some(&at) = open.last() {
                elements[at].text += &text;
            }
        }
        (open.is_empty() && !elements.is_empty()).then_some(Self { elements })
    }

    pub(super) fn root(&self) -> &XmlElement<'a> {
        &self.elements[0]
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = &XmlElement<'a>> {
        self.elements.iter().filter(move |element| element.is(name))
    }

    pub(super) fn header(&self, attribute: &str) -> Option<String> {
        self.all("Header").next()?.attribute(attribute)
    }

    /// The places of the elements that hold `element`, from the innermost.
    pub(super) fn around(&self, element: &XmlElement) -> impl Iterator<Item = usize> + use<'_, 'a> {
        iter::successors(element.parent, |&at| self.elements[at].parent)
    }
}

impl XmlElement<'_> {
    pub(super) fn is(&self, name: &str) -> bool {
        self.tag.local_name().as_ref() == name.as_bytes()
    }

    pub(super) fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.tag.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        Some(plain(&attributes.find(|it| it.key.as_ref() == name.as_bytes())?.value))
    }
}

/// An entity that XML does not define stays as it is written.
fn plain(escaped: &[u8]) -> String {
    let text = String::from_utf8_lossy(escaped);
    unescape(&text).map_or_else(|_| text.to_string(), Into::into)
}
