//! Follows a control, over as many links as it takes.

use std::sync::{Mutex, PoisonError};

use lathewatch_config::{ControlProtocol, ControlReading, ControlSettings};
use tokio::sync::Notify;

use super::{
    dispatch,
    link::keep_open,
    polled::{Linuxcncrsh, ProgramMerger, program_address},
};

/// Follows the control until `stop` completes.
///
/// `sink` gets the readings in order, at most 100 a second from a link after a burst of as many, and
/// must not block. When the link fails it gets one [`ControlReading::Lost`] for each cause, and the
/// link is opened again until it works. Doubts about the items are logged as warnings, once each.
pub async fn watch(
    settings: ControlSettings,
    stop: impl Future<Output = ()>,
    sink: impl FnMut(ControlReading),
) {
    let following = async {
        match settings.protocol {
            ControlProtocol::Linuxcnc => follow_linuxcnc(settings, sink).await,
            _ => keep_open(settings, dispatch::dialogue, sink).await,
        }
    };
    tokio::select! {
        () = stop => {}
        () = following => {}
    }
}

async fn follow_linuxcnc(settings: ControlSettings, sink: impl FnMut(ControlReading)) {
    // The two links take turns in one task. A lock, unlike a cell, lets that task be spawned.
    let shared = Mutex::new((ProgramMerger::default(), sink));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let is_halrmt = Notify::new();
    let pins = keep_open(settings.clone(), dispatch::dialogue, |reading| {
        if reading == ControlReading::Connected {
            is_halrmt.notify_one();
        }
        let (merger, sink) = &mut *lock();
        sink(merger.hear_pins(reading));
    });
    let warn = |cause: &str| {
        tracing::warn!("control: the program's name is unknown without linuxcncrsh: {cause}");
    };
    let name = async {
        // The port after a wrong address is somebody else's.
        is_halrmt.notified().await;
        let mut settings = settings.clone();
        settings.address = match program_address(&settings) {
            Ok(address) => address,
            Err(cause) => return warn(&cause),
        };
        let hear = |reading| {
            if let ControlReading::Lost { cause } = &reading {
                warn(&cause.replace("`address`", "control.items.program"));
            }
            let (merger, sink) = &mut *lock();
            merger.hear_name(reading).into_iter().for_each(sink);
        };
        keep_open(settings, |settings| Ok(Box::new(Linuxcncrsh::new(settings))), hear).await;
    };
    tokio::join!(pins, name);
}
