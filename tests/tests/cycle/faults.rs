use lathewatch_analysis::{
    cycle::{
        CycleSetup,
        PartVerdict::{Alarm, Good},
    },
    monitor::{Attention, Command, Input, Kind, Request, Setup, State},
};
use lathewatch_config::CycleSettings;

use crate::shop::*;

#[test]
fn any_missing_cut_names_its_tool_before_the_part_has_ended() {
    for sensors in ALL_SENSORS {
        let mut shop = Shop::taught(sensors);
        for (index, cut) in program().into_iter().enumerate() {
            shop.outputs.clear();
            shop.part(&changed(|cuts| cuts[index].force_n = 0.0));
            let alarm = shop.only_alarm(Kind::Breakage, cut.tool);
            assert_eq!(alarm.number("operation"), Some(index as f64 + 1.0), "{sensors:?}");
            assert_eq!(alarm.text("evidence"), Some("learned"));
            assert_eq!(shop.cycle.standing().state, Attention::Alarm);
            let verdicts: Vec<_> = shop.parts()[0].operations.iter().map(|it| it.verdict).collect();
            let expected: Vec<_> =
                (0..5).map(|at| if at == index { Alarm } else { Good }).collect();
            assert_eq!(verdicts, expected, "{sensors:?}");
            shop.part(&program());
            assert_eq!(shop.verdicts(), [Alarm, Good], "{sensors:?}");
            assert_eq!(shop.cycle.standing().state, Attention::Idle);
        }
    }
}

#[test]
fn the_count_of_cuts_alone_survives_one_that_is_missing() {
    let mut setup = CycleSetup::default();
    setup.settings.insert(CycleSettings::default()).cuts_per_part = Some(5);
    let mut shop = Shop::with(Sensors::NoControl, Setup::default(), setup);
    shop.teach(&[program(), program(), program()]);
    for index in 0..4 {
        shop.outputs.clear();
        shop.part(&changed(|cuts| cuts[index].force_n = 0.0));
        shop.part(&program());
        shop.only_alarm(Kind::Breakage, "");
        assert_eq!(shop.verdicts(), [Alarm, Good], "cut {index}");
    }
}

#[test]
fn a_tool_that_stays_broken_is_told_in_each_part_and_can_be_acknowledged() {
    let mut shop = Shop::taught(Sensors::Dynamometer);
    (0..2).for_each(|_| shop.part(&changed(|cuts| cuts[3].force_n = 0.0)));
    assert_eq!((shop.alarms().len(), shop.verdicts()), (2, vec![Alarm; 2]));
    shop.cycle.handle(&Input::command(shop.t_s(), Command::Acknowledge { kind: None })).count();
    assert_eq!(shop.cycle.standing().state, Attention::Idle);
}

#[test]
fn a_cut_that_is_far_too_light_or_stops_short_is_a_breakage() {
    for sensors in ALL_SENSORS {
        for spot in [(0.0, 1.0, 0.3), (0.4, 1.0, 0.0)] {
            let mut shop = Shop::taught(sensors);
            shop.part(&changed(|cuts| cuts[1].spot = spot));
            shop.only_alarm(Kind::Breakage, "2");
            assert_eq!(shop.verdicts(), [Alarm]);
        }
    }
}

#[test]
fn a_tool_that_breaks_early_and_misses_its_next_cut_too_is_a_breakage() {
    let mut shop = Shop::taught(Sensors::Dynamometer);
    shop.part(&changed(|cuts| (cuts[1].spot, cuts[2].force_n) = ((0.25, 1.0, 0.0), 0.0)));
    shop.only_alarm(Kind::Breakage, "2");
}

#[test]
fn a_hard_spot_is_an_overload_inside_its_cut_even_in_a_soft_blank() {
    for sensors in [Sensors::Dynamometer, Sensors::SpindleLoad, Sensors::NoControl] {
        let mut shop = Shop::taught(sensors);
        shop.hardness = 0.92;
        shop.part(&changed(|cuts| cuts[1].spot = (0.3, 0.5, 1.4)));
        let (alarm, cut) = (shop.only_alarm(Kind::Overload, "2"), &shop.parts()[0].operations[1]);
        assert!(
            (cut.start_s + 0.6..cut.end_s).contains(&alarm.t_s),
            "{sensors:?}: {alarm:?} {cut:?}"
        );
        assert_eq!((cut.verdict, shop.verdicts()), (Alarm, vec![Alarm]));
    }
}

#[test]
fn a_hard_spot_at_the_very_entry_and_double_stock_are_overloads() {
    for (sensors, spot) in ALL_SENSORS
        .map(|it| (it, (0.0, 1.0, 2.0)))
        .into_iter()
        .chain([(Sensors::Dynamometer, (0.0, 0.25, 1.4))])
    {
        let mut shop = Shop::taught(sensors);
        shop.hardness = 0.95;
        shop.part(&changed(|cuts| cuts[3].spot = spot));
        shop.only_alarm(Kind::Overload, "3");
    }
}

#[test]
fn chatter_is_named_by_its_tool_even_in_a_short_cut() {
    for sensors in [Sensors::Dynamometer, Sensors::Accelerometer] {
        let mut shop = Shop::taught(sensors);
        shop.part(&changed(|cuts| cuts[3].chatter = 0.3));
        shop.only_alarm(Kind::Chatter, "3");
        assert_eq!(shop.verdicts(), [Alarm]);
    }
}

#[test]
fn wear_is_told_by_tool_with_the_parts_that_are_left() {
    let mut shop = Shop::taught(Sensors::SpindleLoad);
    let worn = |part: u32| {
        changed(|cuts| {
            cuts[1..3].iter_mut().for_each(|cut| cut.force_n *= 1.0 + 0.015 * f64::from(part))
        })
    };
    (1..=12).for_each(|part| shop.part(&worn(part)));
    let tools = shop.cycle.parts().expect("parts are followed").tools;
    // The load is 4 % of idling and 40 % of cutting, so it has risen by 30 % at part 22.
    let left: Vec<_> = tools
        .iter()
        .map(|tool| (tool.tool.as_str(), tool.parts_left.map(|it| it.abs_diff(10) <= 2)))
        .collect();
    assert_eq!(left, [("1", None), ("2", Some(true)), ("3", None)], "{tools:?}");
    shop.assert_quiet(&[Good; 12]);

    (13..=27).for_each(|part| shop.part(&worn(part)));
    shop.only_alarm(Kind::Wear, "2");
    assert_eq!(shop.ask(&Request::NewTool { tool: "9".to_owned() }), State::Refused);
    assert_eq!(shop.ask(&Request::NewTool { tool: "2".to_owned() }), State::Done);
    shop.outputs.clear();
    shop.part(&program());
    shop.assert_quiet(&[Good]);
    assert_eq!(shop.cycle.standing().state, Attention::Idle);
}
