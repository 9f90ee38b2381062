use lathewatch_analysis::{
    cycle::{
        CycleSetup,
        PartVerdict::{Alarm, Good, Taught, Unsure},
    },
    monitor::{Kind, Request, Setup, State},
};

use crate::shop::*;

fn refusals(shop: &Shop) -> Vec<&str> {
    let refused = shop.events().into_iter().filter(|event| event.state == State::Refused);
    refused.map(|event| event.message.as_str()).collect()
}

#[test]
fn nothing_is_compared_or_called_good_before_teaching() {
    let mut shop = Shop::new(Sensors::Dynamometer);
    shop.part(&program());
    shop.part(&changed(|cuts| (cuts[3].force_n, cuts[1].force_n) = (0.0, 1600.0)));
    shop.assert_quiet(&[Unsure; 2]);
}

#[test]
fn a_part_that_disagrees_or_chattered_is_refused_by_name_wherever_it_comes() {
    type Change = fn(&mut [Cut]);
    let odd: [(Change, &str); 4] = [
        (|cuts| cuts[3].force_n = 0.0, "lacks cut 4"),
        (|cuts| cuts[1].force_n *= 2.0, "its cut 2 has"),
        (|cuts| cuts[1].spot = (0.4, 0.6, 1.5), "heavy spot"),
        (|cuts| cuts[1].chatter = 0.4, "chatter"),
    ];
    for (place, (change, words)) in odd.into_iter().enumerate() {
        let (mut shop, mut parts) = (Shop::new(Sensors::Dynamometer), vec![program(); 4]);
        change(&mut parts[place]);
        shop.teach(&parts);
        let [refusal] = refusals(&shop)[..] else { panic!("{:#?}", shop.events()) };
        assert!(
            refusal.starts_with(&format!("Part {} ", place + 1)) && refusal.contains(words),
            "{refusal}"
        );
        let taught: Vec<_> = shop.verdicts().iter().map(|verdict| *verdict == Taught).collect();
        assert_eq!(taught, (0..4).map(|at| at != place).collect::<Vec<_>>());
        shop.outputs.clear();
        shop.part(&program());
        shop.assert_quiet(&[Good]);
    }
}

#[test]
fn two_parts_that_disagree_teach_nothing() {
    let mut shop = Shop::new(Sensors::Dynamometer);
    shop.teach(&[program(), changed(|cuts| cuts[3].force_n = 0.0)]);
    assert_eq!((shop.verdicts(), shop.stored().programs.len()), (vec![Unsure; 2], 0));
}

#[test]
fn a_teaching_begins_with_the_next_whole_part_and_can_be_called_off() {
    let mut shop = Shop::new(Sensors::Dynamometer);
    assert_eq!(shop.ask(&Request::Teach { parts: 0 }), State::Refused);
    assert_eq!(shop.ask(&Request::Teach { parts: 51 }), State::Refused);
    shop.run(&program()[..2]);
    assert_eq!(shop.ask(&Request::Teach { parts: 2 }), State::Done);
    shop.part(&program()[2..]);
    shop.part(&program());
    assert_eq!(shop.verdicts(), [Unsure, Taught]);
    assert_eq!(shop.ask(&Request::Teach { parts: 0 }), State::Done);
    shop.part(&program());
    assert_eq!((shop.verdicts(), shop.stored().programs.len()), (vec![Unsure; 3], 0));
}

#[test]
fn a_stop_in_mid_part_teaches_no_half_part_and_misses_no_cut() {
    let mut shop = Shop::new(Sensors::Dynamometer);
    shop.ask(&Request::Teach { parts: 5 });
    for mut shop in [shop, Shop::taught(Sensors::Dynamometer), Shop::taught(Sensors::NoControl)] {
        let before = shop.stored().programs.len();
        shop.run(&program()[..2]);
        shop.outputs.extend(shop.cycle.finish());
        shop.assert_quiet(&[Unsure]);
        assert_eq!(shop.stored().programs.len(), before);
    }
}

#[test]
fn what_is_taught_outlives_the_run_and_can_be_undone() {
    let heavy = changed(|cuts| cuts[1].force_n *= 2.0);
    let mut setup = CycleSetup::default();
    setup.learned = Shop::taught(Sensors::Dynamometer).stored();
    let mut shop = Shop::with(Sensors::Dynamometer, Setup::default(), setup);
    shop.part(&heavy);
    shop.only_alarm(Kind::Overload, "2");
    shop.teach(std::slice::from_ref(&heavy));
    shop.part(&heavy);
    let undo = Request::UndoTeaching { program: None };
    for state in [State::Done, State::Done, State::Refused] {
        assert_eq!(shop.ask(&undo), state);
        shop.part(&heavy);
    }
    assert_eq!(shop.verdicts(), [Alarm, Taught, Good, Alarm, Unsure, Unsure]);
}
