//! The first seeds of each part of the scorecard. The example runs them all.

use lathewatch_config::Tools;
use lathewatch_simulator::lathe::{Fault, Pace, healthy_case};
use lathewatch_tests::rig::{
    Run,
    agreement::{Border, diameter_gap},
    diagnosis::shift,
    exam::{Exam, Sight},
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
fn what_only_looks_like_a_fault_raises_no_alarm() {
    let look_alikes = [
        (6059, 6, "a shaft that rings at its very limit"),
        (6048, 4, "hum that beats with an order until the cut ends"),
        (6184, 4, "uneven metal in a deep cut"),
        (6263, 2, "an order that sweeps over the hum"),
        (6524, 1, "hum before the first cut, which a wrong clock puts on an order"),
        (6365, 4, "noise beside loud hum"),
        (6494, 14, "an entry at a mode's node"),
        (7117, 10, "the strokes of vibration turning, as the tool leaves the cut"),
        (7559, 9, "ringing that holds its level by chance"),
        (7254, 27, "a mode's noise on a high order of a wrong speed"),
    ];
    for (seed, parts, what) in look_alikes {
        let mut case = healthy_case(seed, 600.0);
        case.scenario.parts.truncate(parts);
        let run = Run::of_case(&case);
        assert!(run.parts.iter().all(|part| part.chatter_s().is_none()), "{what} does chatter");
        assert_eq!(run.alarms().next(), None, "{what}");
    }
}

#[test]
fn chatter_in_bursts_too_brief_for_an_alarm_is_never_good() {
    let (_, exams) = Exam::under_changing_speed(10_002);
    assert!(exams.iter().all(|exam| exam.sight == Sight::Plain && !exam.calls_chatter_good()));
}

#[test]
fn each_fault_gets_its_cause_its_size_and_a_remedy_that_works() {
    for fault in Fault::ALL {
        let mut exams = (0..).map(|seed| Exam::new(fault, seed));
        let exam = exams.find(|exam| exam.sight == Sight::Plain).unwrap();
        let (trial, cures) = (&exam.trial, exam.cures());
        assert!(exam.is_passed(), "scorecard {} --seed {} shows why", fault.name(), trial.seed);
        assert!(cures.iter().all(|cure| cure.cured), "{fault:?} is not cured");
        if matches!(fault, Fault::Offset | Fault::Runout) {
            assert!(trial.size().unwrap().is_right(), "{fault:?}: {:?}", trial.size());
        }
        if matches!(fault, Fault::Offset | Fault::Tailstock | Fault::Chatter | Fault::Resonance) {
            // A cut that is far past its limit has no stable depth or speed, and its alarm says so.
            let later = exams.take(3).map(|exam| exam.cures());
            let offered = [cures].into_iter().chain(later).find(|cures| !cures.is_empty());
            let cures = offered.unwrap_or_else(|| panic!("{fault:?} comes with no remedy"));
            assert!(cures.iter().all(|cure| cure.cured), "{fault:?} is not cured");
        }
    }
}

#[test]
fn chatter_is_found_while_the_speed_changes() {
    for seed in 0..2 {
        let (_, exams) = Exam::under_changing_speed(seed);
        assert!(exams.iter().all(Exam::is_passed), "scorecard changing-speed --seed {seed}");
    }
}

#[test]
fn chatter_is_found_with_any_job_or_none() {
    for seed in 0..2 {
        let exams = Exam::with_each_job(seed);
        assert!(exams.iter().all(Exam::is_passed), "scorecard wrong-job --seed {seed}");
    }
}

#[test]
fn runout_ovality_and_offset_hold_in_a_ramp() {
    for fault in [Fault::Runout, Fault::Ovality, Fault::Offset] {
        let exam = Exam::in_a_ramp(fault, 0);
        assert!(exam.is_passed(), "{fault:?}: scorecard ramp --seed 0");
        assert!(exam.trial.size().unwrap().is_right(), "{fault:?}: {:?}", exam.trial.size());
    }
}

#[test]
fn the_judge_excuses_only_what_no_sensor_could_show() {
    let case = Fault::Chatter.case_at(Pace::Steady, 0);
    let sight = |bandwidth: f64, typed_speed| {
        let mut case = case.clone();
        let bandwidth_hz = Some(bandwidth * case.modes_hz()[0]);
        case.scenario.sensors.iter_mut().for_each(|it| it.instrument.bandwidth_hz = bandwidth_hz);
        case.typed_speed = typed_speed;
        Exam::of(Fault::Chatter, 0, case).sight
    };
    assert_eq!(sight(1.4, None), Sight::Plain);
    assert_eq!(sight(0.8, Some(1.0)), Sight::Blind);
    assert_eq!(sight(0.8, None), Sight::Hidden);
}

#[test]
fn the_border_of_chatter_is_where_the_model_puts_it() {
    for tools in Tools::ALL {
        // The cutting stiffness, at mid-span of the reference shaft and with holders.
        for border in [0, Border::ALIKE - 1].map(|case| Border::new(tools, case)) {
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
