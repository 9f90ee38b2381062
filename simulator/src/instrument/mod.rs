//! Virtual instruments: the device's end of each protocol.
