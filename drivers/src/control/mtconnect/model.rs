//! Finds the items in an agent's device model, by their types or by the settings.

use lathewatch_config::{ControlSettings, FeedUnit};

use super::document::{XmlDocument, XmlElement};
use crate::control::{
    item::{ByItem, Item, quoted},
    values::{self, ItemUnits},
};

/// The most that a message lists.
const LISTED: usize = 12;

pub(super) struct DeviceModel {
    /// The `id` of each item, which its observations carry.
    pub(super) ids: ByItem<Option<String>>,
    pub(super) availability_id: Option<String>,
    pub(super) units: ItemUnits,
}

struct DataItem<'a> {
    element: &'a XmlElement<'a>,
    id: String,
    name: Option<String>,
    kind: String,
    device: usize,
    component: usize,
}

impl DeviceModel {
    pub(super) fn new<'a>(
        probe: &'a XmlDocument<'a>,
        settings: &ControlSettings,
        notes: &mut Vec<String>,
    ) -> Result<Self, String> {
        let named = Item::keys_in(&settings.items);
        let mut all: Vec<_> =
            probe.all("DataItem").filter_map(|it| DataItem::new(probe, it)).collect();
        keep_one_device(probe, &mut all, &named)?;
        let by_name = |key: &String| all.iter().filter(|it| it.is_called(probe, key)).collect();
        let by_name: ByItem<Option<Vec<_>>> = named.each_ref().map(|key| key.as_ref().map(by_name));
        // A named item says which spindle or path is meant.
        let homes: Vec<_> = by_name.iter().flatten().flatten().map(|it| it.component).collect();
        let mut taken: ByItem<Option<&DataItem>> = Default::default();
        for (item, by_name) in Item::ALL.into_iter().zip(by_name) {
            let spindle = taken[Item::Rpm as usize].map(|it| it.component);
            let is_eligible = |it: &&DataItem| {
                item != Item::Load || spindle.is_none_or(|spindle| spindle == it.component)
            };
            let rank =
                |it: &DataItem| Some((it.rank(probe, item)?, !homes.contains(&it.component)));
            let best = by_name.unwrap_or_else(|| {
                let eligible = all.iter().filter(is_eligible);
                let lowest = eligible.clone().filter_map(rank).min();
                eligible.filter(|it| lowest.is_some() && rank(it) == lowest).collect()
            });
            match (&best[..], &named[item as usize]) {
                ([], None) => {}
                ([], Some(key)) => notes.push(item.absent(key, all.iter().map(DataItem::key))),
                ([only], _) => taken[item as usize] = Some(only),
                ([first, second, ..], _) => {
                    let has_names = first.name != second.name;
                    let keys = best.iter().map(|it| if has_names { it.key() } else { &it.id });
                    notes.push(item.undecided(keys.take(LISTED)));
                }
            }
        }
        if taken.iter().all(Option::is_none) {
            notes.push("no item was found by its type; set [control.items]".to_owned());
        }
        let unit = |item: Item| taken[item as usize]?.element.attribute("units");
        let feed = unit(Item::Feed).as_deref().and_then(feed_unit).or(settings.feed_unit);
        let is_per_rev =
            taken[Item::Feed as usize].is_some_and(|it| it.kind.ends_with("REVOLUTION"));
        let feed = feed.unwrap_or(if is_per_rev { FeedUnit::MmPerRev } else { FeedUnit::MmPerS });
        let inch = unit(Item::X).or(unit(Item::Z)).map_or(settings.inch, |unit| unit == "INCH");
        Ok(Self {
            ids: taken.map(|item| Some(item?.id.clone())),
            availability_id: all
                .iter()
                .find(|it| it.kind == "AVAILABILITY")
                .map(|it| it.id.clone()),
            units: ItemUnits { feed, inch },
        })
    }
}

fn keep_one_device(
    probe: &XmlDocument,
    all: &mut Vec<DataItem>,
    named: &ByItem<Option<String>>,
) -> Result<(), String> {
    let devices_of = |is_counted: &dyn Fn(&DataItem) -> bool| {
        let mut devices: Vec<_> =
            all.iter().filter(|it| is_counted(it)).map(|it| it.device).collect();
        devices.dedup();
        devices
    };
    let meant = devices_of(&|it| named.iter().flatten().any(|key| it.is_called(probe, key)));
    match (&meant[..], &devices_of(&|_| true)[..]) {
        (&[device], _) | (_, &[device]) => all.retain(|it| it.device == device),
        (_, []) => return Err("the agent has no machine; check its Devices.xml".to_owned()),
        (_, devices) => {
            let names = devices.iter().take(LISTED).map(|&at| &probe.elements[at]);
            let names: Vec<_> =
                names.filter_map(|it| values::value(&it.attribute("name")?)).collect();
            let names = quoted(names.iter().map(String::as_str));
            return Err(format!(
                "the agent serves {names}; end `address` with /NAME of one of them"
            ));
        }
    }
    Ok(())
}

fn feed_unit(units: &str) -> Option<FeedUnit> {
    Some(match units {
        "MILLIMETER/SECOND" => FeedUnit::MmPerS,
        "MILLIMETER/MINUTE" => FeedUnit::MmPerMin,
        "MILLIMETER/REVOLUTION" => FeedUnit::MmPerRev,
        "INCH/MINUTE" => FeedUnit::InchPerMin,
        "INCH/REVOLUTION" => FeedUnit::InchPerRev,
        _ => return None,
    })
}

impl<'a> DataItem<'a> {
    /// `None` for a condition, and for what describes the agent itself.
    fn new(probe: &XmlDocument, element: &'a XmlElement<'a>) -> Option<Self> {
        let device = probe.around(element).find(|&at| probe.elements[at].is("Device"))?;
        // The nearest is `DataItems`.
        let component = probe.around(element).nth(1)?;
        let (id, kind) = (element.attribute("id")?, element.attribute("type")?);
        let name = element.attribute("name").as_deref().and_then(values::value);
        let is_value = element.attribute("category").as_deref() != Some("CONDITION");
        is_value.then_some(Self { element, id, name, kind, device, component })
    }

    fn key(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.id)
    }

    fn is_called(&self, probe: &XmlDocument, key: &str) -> bool {
        let is_own = |key: &str| key == self.id || key == self.key();
        is_own(key)
            || key.split_once(':').is_some_and(|(device, key)| {
                is_own(key)
                    && probe.elements[self.device].attribute("name").as_deref() == Some(device)
            })
    }

    /// How well it suits `item`: the lowest is taken.
    fn rank(&self, probe: &XmlDocument, item: Item) -> Option<[usize; 4]> {
        const ACTUAL: &[&str] = &["ACTUAL", ""];
        let (kinds, subtypes): (&[&str], &[&str]) = match item {
            Item::Rpm => (&["ROTARY_VELOCITY", "SPINDLE_SPEED"], ACTUAL),
            Item::Program => (&["PROGRAM"], &["MAIN", "", "ACTIVE"]),
            Item::Tool => (&["TOOL_NUMBER", "TOOL_ASSET_ID", "TOOL_ID"], &[""]),
            Item::PartCount => (&["PART_COUNT"], &["", "ALL", "COMPLETE", "GOOD", "ACTUAL"]),
            Item::Execution => (&["EXECUTION"], &[""]),
            Item::Feed => (&["PATH_FEEDRATE", "PATH_FEEDRATE_PER_REVOLUTION"], ACTUAL),
            Item::X | Item::Z => (&["POSITION"], ACTUAL),
            Item::Load => (&["LOAD"], ACTUAL),
        };
        let place = |list: &[&str], word: &str| list.iter().position(|it| *it == word);
        let kind = place(kinds, &self.kind)?;
        let attribute = |name| self.element.attribute(name).unwrap_or_default();
        let subtype = place(subtypes, &attribute("subType"))?;
        place(&["", "VALUE", "DISCRETE"], &attribute("representation"))?;
        place(&[""], &attribute("statistic"))?;
        let component = &probe.elements[self.component];
        let axis = |names| place(names, &component.attribute("name")?.to_ascii_uppercase());
        let axis = match item {
            Item::X => axis(&["X", "X1"])?,
            Item::Z => axis(&["Z", "Z1"])?,
            Item::Load if !component.is("Rotary") && !component.is("Spindle") => return None,
            _ => 0,
        };
        let system = attribute("coordinateSystem") + &attribute("coordinateSystemIdRef");
        let is_work = system.to_ascii_lowercase().contains("work");
        Some([subtype, kind, axis, usize::from(!is_work)])
    }
}
