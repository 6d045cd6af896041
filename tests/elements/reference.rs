//! Keeps `docs/reference.md` equal to the parameter tables. `UPDATE_DOCS=1` rewrites it.

use gst::prelude::*;
use stereofield_dsp::effects;
use stereofield_dsp::params::{BYPASS, Change, FFT_SIZE, Id, Kind, LATENCY_MODE, LIMITER, OVERLAP, Param};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
const OPENING: &str = "# Reference

`UPDATE_DOCS=1 scripts/test` generates this page from the parameter tables. [Using the elements](elements.md) says how
live and structural properties change while playing.

## All effects

Every effect has these properties, and also the read-only `latency`, in samples.

";
const TABLE_HEAD: &str = "| Property | Values | Default | Change | Meaning |\n|---|---|---|---|---|\n";
/// The parameters that are the same in every effect. The edges of the band have other defaults in each.
const COMMON: [Id; 5] = [BYPASS, LATENCY_MODE, FFT_SIZE, OVERLAP, LIMITER];

fn row(param: &Param) -> String {
    let default = match param.kind {
        Kind::Text { default } => format!("\"{default}\""),
        _ => param.format(param.default),
    };
    let change = if param.change == Change::Structural { "structural" } else { "live" };
    let names = if let Kind::Choice(names) = param.kind { names } else { &[] };
    let choices = names.iter().zip(param.option_help).map(|(name, help)| format!("<br>`{name}`: {help}"));
    let meaning = param.help.to_owned() + &String::from_iter(choices);
    format!("| `{}` | {} | {default} | {change} | {meaning} |\n", param.name, param.expected())
}

fn chain_section() -> String {
    crate::rig::init();
    let specs = gst::ElementFactory::make("stereochain").build().unwrap().list_properties();
    let own =
        specs.iter().filter(|spec| spec.owner_type().name() == "GstStereoChain" && spec.name() != "latency");
    let rows =
        String::from_iter(own.map(|spec| format!("| `{}` | {} |\n", spec.name(), spec.blurb().unwrap())));
    format!(
        "\n## stereochain\n\nAll can be changed while playing, and are empty or false by default. Each effect in the chain is a\n[child](stereochain.md#single-values) with the properties above.\n\n| Property | Meaning |\n|---|---|\n{rows}"
    )
}

fn scope_section() -> String {
    crate::rig::init();
    let view = gst::ElementFactory::make("stereoscope").build().unwrap().property_value("view");
    let (views, default) = gst::glib::EnumValue::from_value(&view).unwrap();
    let rows = views.values().iter().map(|view| format!("| `{}` | {} |\n", view.nick(), view.name()));
    let (default, rows) = (default.nick(), rows.collect::<String>());
    format!(
        "\n## stereoscope\n\nIts one property is live, and `{default}` by default.\n\n| `view` | Shows |\n|---|---|\n{rows}"
    )
}

#[test]
fn the_reference_is_up_to_date() {
    let mut page = OPENING.to_owned() + TABLE_HEAD;
    page.extend(COMMON.map(|id| row(&effects::ALL[0].params[id.0])));
    for info in effects::ALL {
        page += &format!("\n## {}\n\n{}.\n\n", info.name, info.summary);
        page += TABLE_HEAD;
        let own = info.rows().filter(|(id, _)| !COMMON.contains(id)).map(|(_, param)| param);
        page.extend(own.chain(info.aliases.iter().map(|alias| &alias.param)).map(row));
        let reading = |param: &Param| {
            format!("| `{}` | {} | | read-only | {} |\n", param.name, param.expected(), param.help)
        };
        page.extend(info.readings.iter().map(reading));
    }
    page += &chain_section();
    page += &scope_section();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    }
    assert!(std::fs::read_to_string(PAGE).unwrap() == page, "run this test with UPDATE_DOCS=1");
}

#[test]
fn every_choice_of_every_element_is_explained() {
    crate::rig::init();
    for info in effects::ALL {
        let specs = gst::ElementFactory::make(info.name).build().unwrap().list_properties();
        for choices in specs.iter().filter_map(|spec| gst::glib::EnumClass::with_type(spec.value_type())) {
            assert!(
                choices.values().iter().all(|choice| choice.name().split(' ').count() > 3),
                "{choices:?}"
            );
        }
    }
}
