//! A check's thresholds, as one struct.

/// Declares a struct of thresholds and its one value, `TUNING`, so that each threshold has its
/// unit, its reason and its figure in one place.
macro_rules! tuning {
    ($name:ident { $($(#[$reason:meta])* $field:ident: $type:ty = $value:expr,)+ }) => {
        struct $name {
            $($(#[$reason])* $field: $type,)+
        }

        const TUNING: $name = $name { $($field: $value,)+ };
    };
}

pub(crate) use tuning;
