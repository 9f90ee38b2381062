//! The first seeds of each part of the scorecard. The example runs them all.

use lathewatch_config::Tools;
use lathewatch_simulator::lathe::Fault;
use lathewatch_tests::rig::{
    agreement::{Border, diameter_gap},
    diagnosis::{Trial, shift},
};

#[test]
fn healthy_shifts_raise_no_alarm() {
    // Seed 4 is lightly damped, and seed 7 turns by vibration.
    for seed in [0, 1, 2, 4, 7] {
        let (_, run) = shift(seed, 30.0).expect("a shift without chatter");
        assert!(!run.passes.is_empty(), "seed {seed}");
        assert_eq!(run.alarms().next(), None, "seed {seed}");
    }
}

#[test]
fn each_fault_gets_its_cause_its_size_and_a_remedy_that_works() {
    for fault in Fault::ALL {
        let trial = Trial::new(fault, 0);
        assert!(trial.is_right(), "scorecard {} --seed 0 shows why", fault.name());
        let cures = trial.cures();
        assert!(cures.iter().all(|cure| cure.cured), "{fault:?} is not cured");
        if matches!(fault, Fault::Offset | Fault::Runout) {
            assert!(trial.size().unwrap().is_right(), "{fault:?}: {:?}", trial.size());
        }
        if matches!(fault, Fault::Offset | Fault::Tailstock | Fault::Chatter | Fault::Resonance) {
            assert!(!cures.is_empty(), "{fault:?} comes with no remedy");
        }
    }
}

#[test]
fn the_border_of_chatter_is_where_the_model_puts_it() {
    for tools in Tools::ALL {
        // The cutting stiffness and the depth, at mid-span of the reference shaft.
        for border in [0, Border::CASES - 1].map(|case| Border::new(tools, case)) {
            assert!(border.error() <= 0.1, "{tools:?}: {border:?}");
        }
    }
}

#[test]
fn the_inferred_diameter_is_the_one_that_was_cut() {
    for tools in Tools::ALL {
        let gap = diameter_gap(tools, 0);
        assert!(gap <= 0.1, "{tools:?}: {gap}");
    }
}
