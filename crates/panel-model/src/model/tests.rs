//! Tests which tasks the model returns for each message, and what it then shows.

use std::path::PathBuf;
use std::time::Duration;

use stereofield_desktop::State;
use stereofield_dsp::effects::{azimuthresample, binauralenhance, panselect};

use super::Model;
use crate::cards::{Part, built_in};
use crate::edit::Edit;
use crate::message::*;
use crate::playlist::{Repeat, SearchResult};
use crate::report::{Output, Report, Saved, Server};

/// Returns a report of a stereo device that plays the chain `text`.
fn report(requests_done: usize, state: State, text: &str) -> Message {
    let output = Output {
        title: "Speakers".into(),
        is_in_use: true,
        channels: 2,
        plays_general_effects: true,
        ..Output::default()
    };
    let server = Server {
        state,
        problem: None,
        chain: built_in(text),
        latency_ms: None,
        outputs: vec![output],
        programs: Vec::new(),
    };
    let report = Report {
        requests_done,
        notice: None,
        server: Ok(server),
        saved: Ok(Saved::default()),
        monitor_error: None,
    };
    Message::Report(Box::new(report))
}

fn playing(state: State, text: &str) -> Model {
    let mut model = Model::new(&Saved::default());
    model.update(report(0, state, text));
    model
}

fn click(model: &mut Model, title: &str) -> Vec<Task> {
    let mut cards = Part::BOTH.into_iter().flat_map(|part| model.group(part).entries);
    let card = cards.find(|entry| entry.card.title == title).unwrap().card;
    model.update(Action::Choose(card.into()))
}

fn request(request: Request) -> Task {
    Task::Work(Work::Request(request))
}

fn set_effects(text: &str) -> Task {
    request(Request::SetEffects(built_in(text)))
}

fn set_profile(text: &str) -> Task {
    request(Request::SetProfile { output: None, chain: built_in(text) })
}

fn open(model: &mut Model, names: &[&str]) -> Vec<Task> {
    model.update(Message::Found(SearchResult {
        files: names.iter().map(PathBuf::from).collect(),
        errors: Vec::new(),
    }))
}

#[test]
fn a_card_keeps_the_other_part_of_the_chain() {
    let mut model = playing(State::On, "karaoke");
    assert_eq!(click(&mut model, "Headphones"), [set_profile("headphones")]);
    assert_eq!(click(&mut model, "Night"), [set_effects("night")]);
    assert_eq!(*model.chain(), built_in("night headphones"));
    assert_eq!(click(&mut model, "Nothing"), [set_effects("")]);
    assert_eq!(click(&mut model, "Loudspeakers"), [set_profile("")]);
}

#[test]
fn a_card_switches_the_effects_on_and_the_chosen_one_keeps_its_strength() {
    let mut model = playing(State::Disabled, "wide rho=0.2");
    assert_eq!(click(&mut model, "Wider"), [request(Request::Enable(built_in("wide rho=0.2")))]);
    assert!(model.is_on());
    assert_eq!(click(&mut playing(State::Disabled, "wide"), "Nothing"), [set_effects("")]);
}

#[test]
fn the_switch_starts_with_wider_only_for_someone_who_has_never_chosen() {
    let switch_on = |mut model: Model| model.update(Action::Switch(true));
    let enable = |text| [request(Request::Enable(built_in(text)))];
    assert_eq!(switch_on(playing(State::Disabled, "")), enable("wide"));
    assert_eq!(switch_on(Model::new(&Saved { exists: true, ..Saved::default() })), enable(""));
    let mut model = playing(State::On, "karaoke");
    click(&mut model, "Nothing");
    model.update(Action::Switch(false));
    assert_eq!(switch_on(model), enable(""));
}

#[test]
fn a_file_starts_with_wider_only_for_someone_who_has_never_chosen() {
    for (exists, text) in [(false, "wide"), (true, "")] {
        let mut model = Model::new(&Saved { exists, ..Saved::default() });
        open(&mut model, &["song.flac"]);
        assert_eq!(*model.chain(), built_in(text));
    }
}

#[test]
fn neither_a_card_nor_an_edit_makes_a_chain_of_more_than_16_effects() {
    let mut model = playing(State::On, &"azimuthmask ".repeat(16));
    assert_eq!(click(&mut model, "Headphones"), []);
    assert!(model.notice().unwrap().contains("at most 16"));
    assert_eq!(model.update(Action::Edit(Edit::Add(&azimuthresample::INFO))), []);
    assert_eq!(model.chain().len(), 16);
}

#[test]
fn each_selected_card_has_its_slider_which_changes_only_its_own_part() {
    let mut model = playing(State::On, "night headphones");
    let sliders = Part::BOTH.map(|part| model.group(part).sliders.remove(0));
    assert_eq!(sliders.each_ref().map(|it| (it.param.label, it.effect)), [("Strength", 0), ("Spread", 1)]);
    assert_eq!(sliders[1].text, "80%");
    let edit = Edit::Set { effect: 1, id: binauralenhance::CENTER_WIDTH, value: "0.5".into() };
    assert_eq!(model.update(Action::Edit(edit)), [set_profile("headphones center-width=0.5")]);
}

#[test]
fn only_surround_has_a_warning_on_a_stereo_device() {
    let model = playing(State::On, "wide");
    let cards = Part::BOTH.into_iter().flat_map(|part| model.group(part).entries);
    assert_eq!(Vec::from_iter(cards.filter(|it| it.warning.is_some()).map(|it| it.card.title)), ["Surround"]);
}

#[test]
fn effects_that_were_made_by_hand_can_be_restored() {
    let mut model = playing(State::On, "azimuthmask laptop");
    assert_eq!(click(&mut model, "Cinema"), [set_profile("cinema")]);
    let Some(Task::OfferUndo { undo, .. }) = click(&mut model, "Night").into_iter().nth(1) else {
        panic!("no undo")
    };
    assert_eq!(model.update(undo), [set_effects("azimuthmask")]);
    let offers_undo = |text| click(&mut playing(State::On, text), "Cinema").len() == 2;
    assert_eq!(["laptop center-width=0.5", "laptop speaker-spacing=0.3"].map(offers_undo), [false, true]);
}

#[test]
fn a_report_from_before_the_last_request_is_ignored() {
    let mut model = playing(State::On, "wide");
    click(&mut model, "Night");
    click(&mut model, "Karaoke");
    model.update(report(1, State::On, "night"));
    assert_eq!(*model.chain(), built_in("karaoke"));
    model.update(report(2, State::On, "karaoke cinema"));
    assert_eq!(*model.chain(), built_in("karaoke cinema"));
}

#[test]
fn while_a_file_plays_nothing_is_saved_and_afterwards_the_saved_chain_returns() {
    let mut model = playing(State::On, "night");
    assert_eq!(open(&mut model, &["a.flac", "b.flac"])[0], Task::Work(Work::Open("a.flac".into(), None)));
    let through = |text, is_on| [Task::Work(Work::SetPlayerChain { chain: built_in(text), is_on })];
    assert_eq!(click(&mut model, "Karaoke"), through("karaoke", true));
    assert_eq!(model.update(Action::Switch(false)), through("karaoke", false));
    model.update(report(1, State::On, "night"));
    assert_eq!(*model.chain(), built_in("karaoke"));
    assert_eq!(
        model.update(Action::RemoveFile("a.flac".into()))[0],
        Task::Work(Work::Open("b.flac".into(), None))
    );
    assert_eq!(model.update(Action::RemoveFile("b.flac".into()))[0], Task::Work(Work::Close));
    model.update(report(2, State::On, "night"));
    assert!(model.is_on() && *model.chain() == built_in("night"));
}

#[test]
fn effects_that_were_first_tried_on_a_file_are_saved_with_the_next_card() {
    let mut model = playing(State::Disabled, "");
    open(&mut model, &["a.flac"]);
    click(&mut model, "Karaoke");
    model.update(Action::CloseFile);
    model.update(report(2, State::Disabled, ""));
    assert_eq!(click(&mut model, "Headphones")[..2], [set_effects("karaoke"), set_profile("headphones")]);
}

#[test]
fn an_undo_is_withdrawn_when_another_device_is_in_use() {
    let Message::Report(mut other) = report(0, State::On, "wide") else { panic!("no report") };
    other.server.as_mut().unwrap().outputs[0].key = "tv".into();
    assert_eq!(playing(State::On, "wide").update(Message::Report(other)), [Task::WithdrawUndo]);
}

#[test]
fn no_edit_puts_an_effect_after_the_output_profile() {
    let mut model = playing(State::On, "night headphones");
    assert_eq!(model.update(Action::Edit(Edit::Swap(0))), []);
    assert!(model.notice().unwrap().contains("stays last"));
    assert_eq!(
        model.update(Action::Edit(Edit::Add(&azimuthresample::INFO))),
        [set_effects("night azimuthresample")]
    );
}

#[test]
fn an_action_on_what_has_gone_meanwhile_does_nothing() {
    let mut model = playing(State::On, "wide");
    for action in [Action::Play("gone.flac".into()), Action::Edit(Edit::Remove(3)), Action::Pause(true)] {
        assert_eq!(model.update(action), []);
    }
}

#[test]
fn a_failure_is_shown_until_the_next_action_and_only_for_the_file_that_plays() {
    let mut model = playing(State::Disabled, "");
    open(&mut model, &["a.flac"]);
    let failure = |name: &str| Message::PlaybackFailed { path: name.into(), reason: "broken".into() };
    assert_eq!(model.update(failure("earlier.flac")), []);
    assert_eq!(model.update(failure("a.flac"))[0], Task::Work(Work::Close));
    model.update(report(2, State::Disabled, ""));
    assert_eq!((model.notice().unwrap().as_str(), model.export_title().as_str()), ("broken", "Wider"));
    model.update(Action::Dismiss);
    assert_eq!(model.notice(), None);
}

#[test]
fn an_export_runs_once_and_counts_what_was_written() {
    let mut model = playing(State::On, "karaoke");
    open(&mut model, &["a.flac", "b.flac"]);
    let export = Action::Export(ExportTarget::default());
    assert_eq!([model.update(export.clone()).len(), model.update(export).len()], [1, 0]);
    model.update(Message::Export(ExportEvent::Warning("b.flac".into(), "it clips".into())));
    model.update(Message::Export(ExportEvent::Exported("b.flac".into(), Ok("c.flac".into()))));
    model.update(Message::Export(ExportEvent::Exported("a.flac".into(), Err("no room".into()))));
    assert_eq!(
        model.update(Message::Export(ExportEvent::Ended)),
        [Task::Toast("Files exported: 1 of 2".into())]
    );
    assert_eq!(model.files()[1].notes, ["Exported as c.flac", "It clips"]);
    assert_eq!(model.files()[0].notes[1], "Not exported: no room");
}

#[test]
fn a_headphone_correction_stays_with_the_cards_for_headphones() {
    let mut model = playing(State::On, "headphones headphoneeq");
    assert_eq!(click(&mut model, "Cinema")[0], set_profile("cinema headphoneeq"));
    assert_eq!(model.group(Part::Profile).files.len(), 2);
    let tasks = click(&mut model, "Laptop");
    assert!(tasks[0] == set_profile("laptop") && matches!(tasks[1], Task::OfferUndo { .. }));
    assert!(model.group(Part::Profile).files.is_empty());
}

fn song(model: &Model) -> &str {
    model.playback().unwrap().path.to_str().unwrap()
}

fn end_song(model: &mut Model) -> Vec<Task> {
    model.update(Message::PlaybackEnded(song(model).into()))
}

fn fail_song(model: &mut Model) -> Vec<Task> {
    model.update(Message::PlaybackFailed { path: song(model).into(), reason: "broken".into() })
}

fn plays_through(tasks: &[Task], text: &str) -> bool {
    tasks.contains(&Task::Work(Work::SetPlayerChain { chain: built_in(text), is_on: true }))
}

#[test]
fn songs_play_in_the_lists_order_and_the_last_one_waits_at_its_start() {
    let mut model = playing(State::On, "karaoke");
    open(&mut model, &["a", "b"]);
    assert_eq!(open(&mut model, &["c"]), []);
    model.update(Action::MoveFile("c".into(), -1));
    end_song(&mut model);
    assert_eq!(song(&model), "c");
    model.update(Action::Previous);
    assert_eq!(song(&model), "a");
    model.update(Action::Play("b".into()));
    assert_eq!(model.update(Action::Next), []);
    assert_eq!(end_song(&mut model), [Work::Pause(true), Work::Seek(Duration::ZERO)].map(Task::Work));
    assert_eq!(model.subtitle(), "Paused: b");
    open(&mut model, &["d"]);
    assert_eq!(model.subtitle(), "Playing d");
    model.update(Action::Pause(true));
    assert_eq!(open(&mut model, &["e"]), []);
}

#[test]
fn repeating_is_a_choice_and_ends_when_no_song_can_be_played() {
    let mut model = playing(State::On, "karaoke");
    open(&mut model, &["a", "b"]);
    model.update(Action::SetRepeat(Repeat::Song));
    assert_eq!(end_song(&mut model), [Task::Work(Work::Seek(Duration::ZERO))]);
    model.update(Action::SetRepeat(Repeat::List));
    end_song(&mut model);
    end_song(&mut model);
    assert_eq!(song(&model), "a");
    fail_song(&mut model);
    assert_eq!(fail_song(&mut model)[0], Task::Work(Work::Close));
}

#[test]
fn the_choice_for_the_files_outlasts_a_damaged_one() {
    let mut model = playing(State::On, "night");
    open(&mut model, &["good", "damaged", "also good", "damaged too"]);
    click(&mut model, "Karaoke");
    end_song(&mut model);
    assert!(plays_through(&fail_song(&mut model), "karaoke") && song(&model) == "also good");
    end_song(&mut model);
    fail_song(&mut model);
    assert_eq!((&*model.subtitle(), &*model.export_title()), ("Paused: also good", "Karaoke"));
    model.update(Action::CloseFile);
    assert!(plays_through(&model.update(Action::Play("good".into())), "karaoke"));
}

#[test]
fn files_play_through_the_devices_profile_but_are_exported_with_it_only_by_choice() {
    let mut model = Model::new(&Saved { exists: true, ..Saved::default() });
    open(&mut model, &["a"]);
    click(&mut model, "Karaoke");
    assert!(plays_through(&model.update(report(1, State::On, "headphones")), "karaoke headphones"));
    assert_eq!(model.export_title(), "Karaoke");
    click(&mut model, "Headphones");
    assert_eq!(model.export_title(), "Karaoke + Headphones");
}

#[test]
fn each_song_keeps_its_key_and_its_track_also_in_an_export() {
    let mut model = playing(State::On, "karaoke headphones");
    open(&mut model, &["a", "b"]);
    assert!(plays_through(&model.update(Action::SetKey(-2.0)), "karaoke keyshift semitones=-2 headphones"));
    assert!(plays_through(&model.update(Action::Next), "karaoke headphones") && model.key() == Some(0.0));
    assert_eq!(model.update(Action::SetTrack(1))[0], Task::Work(Work::Open("b".into(), Some("2".into()))));
    model.update(Action::Previous);
    assert_eq!(model.key(), Some(-2.0));
    let [Task::Work(Work::Export { items, .. })] = &model.update(Action::Export(ExportTarget::default()))[..]
    else {
        panic!("no export")
    };
    assert_eq!(
        (&items[0].chain, items[0].track.as_deref()),
        (&built_in("karaoke keyshift semitones=-2"), None)
    );
    assert_eq!((&items[1].chain, items[1].track.as_deref()), (&built_in("karaoke"), Some("2")));
}

#[test]
fn without_a_file_the_key_is_the_systems() {
    assert_eq!(playing(State::On, "wide").key(), None);
    let mut model = playing(State::On, "karaoke");
    assert_eq!(model.update(Action::SetKey(3.0)), [set_effects("karaoke keyshift semitones=3")]);
    assert_eq!(model.update(Action::SetKey(0.0)), [set_effects("karaoke")]);
}

#[test]
fn a_cleared_list_can_be_restored() {
    let mut model = playing(State::On, "karaoke");
    open(&mut model, &["a", "b"]);
    model.update(Action::SetKey(1.0));
    let Some(Task::OfferUndo { undo, .. }) = model.update(Action::ClearFiles).pop() else {
        panic!("no undo")
    };
    assert!(model.files().is_empty());
    model.update(undo);
    assert_eq!(Vec::from_iter(model.files().into_iter().map(|entry| entry.notes.join(""))), ["Key +1", ""]);
}

#[test]
fn cards_combine_and_each_remembers_its_slider() {
    let mut model = playing(State::On, "dialogue");
    model.update(Action::Edit(Edit::Set { effect: 0, id: panselect::LIFT, value: "12".into() }));
    click(&mut model, "Night");
    assert_eq!(click(&mut model, "Clearer Dialogue"), [set_effects("dialogue lift=12")]);
    click(&mut model, "Night");
    let combinable = model.group(Part::Effects).combinable;
    assert!(combinable.iter().all(|card| card.title != "Even Loudness"));
    assert_eq!(
        model.update(Action::Combine(combinable[0].clone().into())),
        [set_effects("dialogue lift=12 night")]
    );
    let group = model.group(Part::Effects);
    assert_eq!(Vec::from_iter(group.sliders.iter().map(|slider| &slider.text)), ["12 dB", "100%"]);
    assert_eq!((group.lit.len(), &*model.export_title()), (2, "Clearer Dialogue + Night"));
}
