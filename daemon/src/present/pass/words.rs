//! The monitor's names as people read them.

/// `front.radial` becomes "Front radial".
pub(crate) fn sentence(name: &str) -> String {
    let mut words = name.replace(['.', '_'], " ");
    words.get_mut(..1).map(str::make_ascii_uppercase);
    words
}
