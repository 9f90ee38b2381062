//! Wire protocols, as pure state machines: bytes in, readings out.
