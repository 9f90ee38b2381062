//! What happens every day at a CNC lathe, and must raise nothing.

use lathewatch_analysis::{
    cycle::{
        CycleOutput, CycleSetup,
        PartVerdict::{Good, Unsure},
    },
    monitor::{Attention, Output, Setup},
};
use lathewatch_config::{ControlReading, Execution, FullSettings, Job, Tools};

use crate::shop::*;

#[test]
fn good_parts_are_good_with_any_override_and_a_harder_blank() {
    for sensors in ALL_SENSORS {
        let mut shop = Shop::taught(sensors);
        for (feed, speed, hardness) in
            [(1.0, 1.0, 1.0), (0.8, 0.8, 0.9), (1.2, 1.2, 1.1), (1.2, 0.8, 1.1), (0.8, 1.2, 0.9)]
        {
            (shop.feed, shop.speed, shop.hardness) = (feed, speed, hardness);
            shop.part(&program());
        }
        shop.assert_quiet(&[Good; 5]);
        assert!(shop.parts().iter().all(|part| part.operations.len() == 5));
    }
}

#[test]
fn a_feed_hold_anywhere_makes_two_passes_of_one_operation() {
    for sensors in ALL_SENSORS {
        let mut shop = Shop::taught(sensors);
        for (index, share) in [(1, 0.25), (1, 0.5), (1, 0.8), (2, 0.5), (4, 0.5), (4, 0.8)] {
            shop.part(&changed(|cuts| cuts[index].hold_at = Some(share)));
        }
        shop.assert_quiet(&[Good; 6]);
        assert_eq!(shop.parts()[1].operations[1].passes.len(), 2, "{sensors:?}");
    }
}

#[test]
fn single_block_raises_nothing_however_the_control_names_it() {
    for execution in [Execution::Held, Execution::Stopped] {
        let mut shop = Shop::taught(Sensors::Dynamometer);
        for cut in &program()[..4] {
            shop.run(&[*cut]);
            shop.stop(execution, 3.0);
        }
        shop.part(&program()[4..]);
        shop.assert_quiet(&[Good]);
    }
}

#[test]
fn a_restart_from_the_middle_raises_nothing_though_it_cuts_air() {
    for sensors in [Sensors::Dynamometer, Sensors::Accelerometer, Sensors::SpindleLoad] {
        let mut shop = Shop::taught(sensors);
        shop.run(&program()[..2]);
        shop.stop(Execution::Stopped, 3.0);
        shop.part(&changed(|cuts| cuts[1].force_n = 0.0)[1..]);
        shop.part(&program());
        shop.assert_quiet(&[Good, Good]);
    }
}

#[test]
fn a_part_that_is_given_up_or_begun_in_the_middle_is_not_good() {
    for sensors in ALL_SENSORS {
        let mut shop = Shop::taught(sensors);
        shop.run(&program()[..2]);
        shop.stop(Execution::Stopped, 8.0);
        shop.part(&program());
        shop.part(&program()[2..]);
        shop.part(&program());
        shop.assert_quiet(&[Unsure, Good, Unsure, Good]);
    }
}

#[test]
fn another_program_is_not_taught_and_the_first_stays_so() {
    let mut shop = Shop::taught(Sensors::Dynamometer);
    shop.control.program = Some("O200".to_owned());
    shop.part(
        &changed(|cuts| cuts.iter_mut().for_each(|cut| cut.force_n = 1100.0 - cut.force_n))[..3],
    );
    shop.control.program = Some("O100".to_owned());
    shop.part(&program());
    shop.assert_quiet(&[Unsure, Good]);
    assert!(shop.parts()[0].reasons[0].contains("not taught"));
}

#[test]
fn parts_are_told_apart_with_no_count_and_no_stop_between_them() {
    let mut shop = Shop::new(Sensors::Dynamometer);
    shop.control.part_count = None;
    shop.teach(&[program(), program()]);
    shop.outputs.clear();
    shop.part(&program());
    // As under M99, the program starts again with no stop.
    (0..2).for_each(|_| shop.run(&program()));
    shop.stop(Execution::Stopped, 1.0);
    shop.assert_quiet(&[Good; 3]);
}

#[test]
fn a_lost_control_makes_its_part_unsure_and_a_higher_count_is_no_part() {
    let mut shop = Shop::taught(Sensors::Dynamometer);
    shop.run(&program()[..2]);
    shop.tell(&ControlReading::Lost { cause: "unplugged".to_owned() });
    shop.is_connected = false;
    shop.run(&program()[2..4]);
    assert_eq!(shop.cycle.standing().state, Attention::Blind);
    assert_eq!(shop.cycle.control_view().expect("a control").state.tool, None);
    shop.tell(&ControlReading::Connected);
    (shop.is_connected, shop.control.part_count) = (true, Some(99));
    shop.part(&program()[4..]);
    shop.part(&program());
    shop.assert_quiet(&[Unsure, Good]);
}

#[test]
fn a_new_recording_between_any_two_cuts_loses_nothing() {
    for sensors in ALL_SENSORS {
        let mut shop = Shop::new(sensors);
        shop.hands_over = true;
        shop.teach(&[program(), program()]);
        shop.outputs.clear();
        shop.part(&program());
        shop.assert_quiet(&[Good]);
        shop.part(&changed(|cuts| cuts[3].force_n = 0.0));
        shop.only_alarm(lathewatch_analysis::monitor::Kind::Breakage, "3");
    }
}

#[test]
fn a_job_is_applied_only_to_the_cut_that_it_describes() {
    let text = "[control]\nprotocol = 'shdr'\naddress = '127.0.0.1:7878'\n";
    let mut settings = FullSettings::parse(text, "test").expect("valid settings").0;
    let job = settings.base.job.insert(Job::reference(Tools::Single)).clone();
    let operation =
        format!("{{\"operation\": [{{\"job\": \"{}\", \"tool\": \"2\", \"cut\": 2}}]}}", job.name);
    settings.added.cycle = serde_json::from_str(&operation).expect("a cycle");
    let setup = Setup { job: Some(job), ..Setup::default() };
    let mut shop = Shop::with(Sensors::Dynamometer, setup, CycleSetup::new(&settings));
    (0..2).for_each(|_| shop.part(&program()));
    let modelled = shop.outputs.iter().filter_map(|output| match output {
        CycleOutput::Monitor(Output::Pass(pass)) if pass.job.is_some() => Some(pass.number),
        _ => None,
    });
    assert_eq!(modelled.collect::<Vec<_>>(), [3, 8]);
}
