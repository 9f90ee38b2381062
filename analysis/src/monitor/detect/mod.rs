//! One file or folder for each check. A check reads the state of the lathe and reports findings. It
//! knows no other check, and not what comes of a finding.

mod bands;
mod blank;
mod breakage;
mod centering;
mod chatter;
mod chip;
mod common;
mod contact;
mod entry;
mod impact;
mod lines;
mod lone_tool;
mod overload;
mod residual;
mod sensors;
mod surface;
mod tailstock;
mod taught;
mod tolerance;
mod wear;

pub(crate) use self::{
    bands::{BandCheck, OVER_BAND_LIMIT},
    blank::{BlankCheck, OVALITY, RUNOUT},
    breakage::{BLUNTED, BreakageCheck, SNAPPED},
    centering::{CenteringCheck, OFF_CENTRE},
    chatter::{CHATTER, ChatterCheck},
    chip::{ChipCheck, UNBROKEN_CHIP},
    common::{
        Check, Coverage, EndedPass, Fault, Figures, Finding, Observed, Reporter, Severity,
        in_a_list,
    },
    contact::{ContactCheck, LEAVES_CUT},
    entry::EntryCheck,
    impact::{IMPACT, ImpactCheck},
    lines::{LineCheck, RESONANCE},
    lone_tool::{FAR_OFF_CENTRE, LoneToolCheck, NOT_CUTTING, VANISHED},
    overload::{OVERLOAD, OverloadCheck},
    residual::{FORCES_OFF_MODEL, MODE_OFF_MODEL, ResidualCheck},
    sensors::{
        CLIPPING, DRIFT, FLAT_LINE, NO_PULSES, NO_VALUES, PULSES_TOO_FAST, SensorCheck, WRONG_RATE,
    },
    surface::{FinishedPart, SurfaceCheck, TOO_ROUGH},
    tailstock::{TAILSTOCK_OFFSET, TailstockCheck},
    taught::{OVER_TAUGHT, SHAKES, UNDER_TAUGHT},
    tolerance::{OUT_OF_TOLERANCE, ToleranceCheck},
    wear::{WORN, WearCheck},
};
