use lathewatch_analysis::monitor::Learned;
use lathewatch_config::Side;

use super::tables::write;
use crate::storage::store::Store;

/// In the form that release 0.1.0 wrote.
const WHOLE: &str = concat!(
    r#"{"passes":41,"baselines":{"#,
    r#""axle":{"channels":{"accel.x":{"continuum":[1.5,2.5],"loudest":[3.5,4.5]}}},"#,
    r#""channels":{"channels":{"accel.x":{"continuum":[5.5],"loudest":[6.5]}}},"#,
    r#""rod":{"channels":{"front.radial":{"continuum":[7.5],"loudest":[8.5]}}}},"#,
    r#""wear":{"rod":{"#,
    r#""front":{"cut":null,"radial_ratio":0.25,"axial_ratio":null,"passes":3,"last_percent":1.0},"#,
    r#""rear":{"cut":null,"radial_ratio":0.75,"axial_ratio":null,"passes":3,"last_percent":2.0}}},"#,
    r#""zero_n":{"front.radial":12.125,"rear.radial":-9.375}}"#,
);

fn sound() -> Learned {
    serde_json::from_str(WHOLE).unwrap()
}

fn overwrite(store: &Store, whole: &str) {
    store.with(|db| db.execute("INSERT OR REPLACE INTO learned VALUES (1, ?)", [whole])).unwrap();
}

fn with_spares() -> Store {
    let store = Store::in_memory().unwrap();
    store.write(|db| write(db, &sound())).unwrap();
    store
}

/// Text to replace, its replacement, the name that is due, and what is lost without a spare copy.
type Damage = (&'static str, &'static str, &'static str, fn(&mut Learned));

const DAMAGE: [Damage; 9] = [
    ("1.5", "null", r#"baseline of job "axle""#, |it| drop(it.baselines.remove("axle"))),
    (r#""axle":{"channels""#, r#""axle":{"chaXnels""#, r#"job "axle""#, |it| {
        drop(it.baselines.remove("axle"))
    }),
    (r#"2.5],"loudest":[3.5,4.5]}}}"#, "2", r#"job "axle""#, |it| {
        drop(it.baselines.remove("axle"))
    }),
    ("7.5", "7.x", r#"baseline of job "rod""#, |it| drop(it.baselines.remove("rod"))),
    ("0.25", r#""worn""#, "front tool's wear trend", |it| {
        it.wear.get_mut("rod").unwrap().remove(&Side::Front);
    }),
    ("12.125", "[]", "zero of front.radial", |it| {
        it.zero_n.pop_first();
    }),
    ("375}}", "3", "zero of rear.radial", |it| {
        it.zero_n.pop_last();
    }),
    ("41", "-1", "pass count", |it| it.passes = 0),
    ("41", "18446744073709551615", "pass count", |it| it.passes = 0),
];

#[test]
fn a_store_without_spare_copies_opens_whole() {
    let store = Store::in_memory().unwrap();
    overwrite(&store, WHOLE);
    assert_eq!((store.learned().unwrap().0, store.problem()), (sound(), None));
}

#[test]
fn one_damaged_value_is_named_and_kept_and_costs_no_other() {
    for (text, damage, name, lose) in DAMAGE {
        let store = Store::in_memory().unwrap();
        overwrite(&store, &WHOLE.replace(text, damage));
        let ((learned, damaged), mut expected) = (store.learned().unwrap(), sound());
        lose(&mut expected);
        assert_eq!(learned, expected, "{damage}");
        assert!(store.problem().unwrap().contains(name), "{:?}", store.problem());

        store
            .write(|db| super::set_aside(db, &damaged).and_then(|()| write(db, &learned)))
            .unwrap();
        let sql = "SELECT group_concat(value) FROM learned_damaged";
        let kept: String = store.with(|db| db.query_row(sql, [], |row| row.get(0))).unwrap();
        assert!(kept.contains(damage.rsplit('{').next().unwrap()), "{damage} in {kept}");
        assert!(store.learned().unwrap().1.is_empty());
    }
}

#[test]
fn with_spare_copies_a_text_cut_off_anywhere_or_a_damaged_value_loses_nothing() {
    let cut_off = (0..WHOLE.len()).map(|length| WHOLE[..length].to_owned());
    for whole in cut_off.chain(DAMAGE.map(|(text, damage, ..)| WHOLE.replace(text, damage))) {
        let store = with_spares();
        overwrite(&store, &whole);
        assert_eq!(store.learned().unwrap().0, sound(), "{whole}");
        assert!(store.problem().is_some(), "{whole}");
    }
}

#[test]
fn a_spare_copy_that_is_cut_off_is_named_too() {
    let store = with_spares();
    let sql = "UPDATE learned_values SET value = substr(value, 1, 20) WHERE path LIKE '%axle%'";
    store.with(|db| db.execute(sql, [])).unwrap();
    assert_eq!(store.learned().unwrap().0, sound());
    assert!(store.problem().unwrap().contains(r#"job "axle" (its other copy is used)"#));
}

#[test]
fn what_an_earlier_release_has_changed_since_overrules_the_spare_copies() {
    let (store, mut later) = (with_spares(), sound());
    later.wear.clear();
    later.passes = 50;
    overwrite(&store, &serde_json::to_string(&later).unwrap());
    assert_eq!((store.learned().unwrap().0, store.problem()), (later, None));
}
