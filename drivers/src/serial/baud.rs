//! Which baud rate to try, where the settings name none and the devices of one protocol differ.

use lathewatch_config::{Instrument, Protocol};

use super::port::PortError;
use crate::protocol::Fault;

/// A GSV-6's UART. A GSV-8's runs at the protocol's usual rate.
const GSV6_BAUD: u32 = 230_400;

/// The `baud` for the next opening, after one with `tried` has ended in `error`.
pub(super) fn next_baud(set: &Instrument, tried: Option<u32>, error: &PortError) -> Option<u32> {
    let may_be_wrong = matches!(
        error,
        PortError::Protocol(
            Fault::NoAnswer { .. } | Fault::Unreadable { .. } | Fault::Silent { .. }
        )
    );
    if may_be_wrong && set.baud.is_none() && set.protocol == Protocol::Gsv8 {
        tried.xor(Some(GSV6_BAUD))
    } else {
        tried
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rates_tried(protocol: Protocol, baud: Option<u32>, error: &PortError) -> Vec<u32> {
        let set = Instrument { baud, ..Instrument::new("amplifier", protocol, 1000.0, &[]) };
        let bauds = std::iter::successors(Some(set.baud), |&it| Some(next_baud(&set, it, error)));
        bauds.take(3).map(|baud| Instrument { baud, ..set.clone() }.baud_rate()).collect()
    }

    #[test]
    fn a_gsv_that_does_not_answer_is_tried_at_both_factory_rates_unless_one_is_set() {
        let mute = PortError::Protocol(Fault::NoAnswer { request: "stop".to_owned() });
        assert_eq!(rates_tried(Protocol::Gsv8, None, &mute), [115_200, 230_400, 115_200]);
        assert_eq!(rates_tried(Protocol::Gsv8, None, &PortError::Unplugged), [115_200; 3]);
        assert_eq!(rates_tried(Protocol::Gsv8, Some(57_600), &mute), [57_600; 3]);
        assert_eq!(rates_tried(Protocol::Epson, None, &mute), [460_800; 3]);
    }
}
