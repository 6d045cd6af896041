//! Tests what the picture shows for synthetic sound.

use stereofield_dsp::Layout;
use stereofield_testkit::*;

use super::*;

const QUARTER: Duration = Duration::from_millis(250);

/// Plays both sides, a quarter of a second at a time.
fn play(picture: &mut Picture, sides: [(&[f32], Layout); 2]) {
    let [before, after] = sides.map(|(sound, layout)| sound.chunks(layout.channels * SECOND / 4));
    for (before, after) in before.zip(after) {
        picture.monitor(|| ())(Side::Before, before, sides[0].1);
        picture.monitor(|| ())(Side::After, after, sides[1].1);
        picture.advance(QUARTER);
    }
}

fn picture_of(before: &[f32], after: &[f32]) -> Picture {
    let mut picture = Picture::new().unwrap();
    play(&mut picture, [(before, Layout::STEREO), (after, Layout::STEREO)]);
    picture
}

fn hint(picture: &Picture) -> String {
    Targets::new(&picture.scene, &Chain::default()).hint()
}

fn marked_percents(sound: &[f32]) -> Vec<f64> {
    picture_of(sound, sound).scene.tracker.pans().iter().map(|pan| (100.0 * pan).round()).collect()
}

#[test]
fn sources_peak_at_their_pans_on_one_scale_and_then_fade_to_nothing() {
    let mut picture =
        picture_of(&tones(&[(1000.0, -0.4)], SECOND), &scaled(&tones(&[(1000.0, 1.0)], SECOND), 0.5));
    for (side, pan, height) in [(Side::Before, -0.4, 1.0), (Side::After, 1.0, 0.5)] {
        let heights = picture.scene.panorama.heights(side).all;
        let (bar, peak) = heights.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!((BARS.pan(bar as f32) - pan).abs() < 0.005 && (peak - height).abs() < 0.01, "{bar}: {peak}");
    }
    for _ in 0..40 {
        picture.advance(QUARTER);
    }
    assert_eq!(hint(&picture), "Nothing is playing");
}

#[test]
fn a_source_is_marked_once_it_has_stayed_put_for_some_seconds() {
    let sources = [(500.0, -1.0), (1000.0, -0.3), (2000.0, 0.5)];
    assert_eq!(marked_percents(&tones(&sources, 2 * SECOND)), [0.0; 0]);
    assert_eq!(marked_percents(&tones(&sources, 5 * SECOND)), [-100.0, -30.0, 50.0]);
}

#[test]
fn a_short_sound_gets_no_mark_while_it_fades() {
    let sound = tones(&[(1000.0, 0.5)], 2 * SECOND);
    let mut picture = picture_of(&sound, &sound);
    for _ in 0..30 {
        picture.advance(QUARTER);
        assert_eq!(picture.scene.tracker.pans(), [0.0; 0]);
    }
}

#[test]
fn neither_a_wandering_source_nor_diffuse_sound_is_marked_or_promised() {
    let wandering =
        Vec::from_iter((0..16).flat_map(|step| tones(&[(1000.0, 0.1 * f64::from(step) - 0.8)], SECOND / 2)));
    let diffuse = interleave(&[noise(1, 0.1, 8 * SECOND), noise(2, 0.1, 8 * SECOND)]);
    for sound in [wandering, diffuse] {
        assert_eq!(hint(&picture_of(&sound, &sound)), "No voice, and no source that stays put");
    }
}

#[test]
fn the_voice_has_its_own_layer_on_the_side_that_holds_it() {
    let band = ensemble(5 * SECOND);
    let song = mix(&[band.clone(), panned(&speech(0, 5 * SECOND), 0.0)]);
    let mut picture = Picture::new().unwrap();
    let mut highest = [0.0_f32; 2];
    for (song, band) in song.chunks(SECOND).zip(band.chunks(SECOND)) {
        play(&mut picture, [(song, Layout::STEREO), (band, Layout::STEREO)]);
        for side in [Side::Before, Side::After] {
            highest[side as usize] += picture.scene.panorama.heights(side).voice[BARS.centre];
        }
    }
    assert!(highest[0] > 3.0 && highest[1] < 0.2 * highest[0], "{highest:?}");
    assert!(picture.scene.tracker.has_voice() && picture.scene.tracker.voice_pan() == 0.0);
    assert!(!picture_of(&band, &band).scene.tracker.has_voice());
}

#[test]
fn the_keys_reach_the_voice_first_even_in_silence_and_then_each_other_source_once() {
    let sound = tones(&[(1000.0, -0.3), (2000.0, 0.5)], 5 * SECOND);
    let chain = Chain::parse_built_in("karaoke panselect pan=0.51 panselect pan=-0.9").unwrap();
    let targets = Targets::new(&picture_of(&sound, &sound).scene, &chain);
    let mut chosen = None;
    let titles = [(); 5].map(|()| {
        let next = targets.neighbour(chosen, 1);
        chosen.insert(next).title()
    });
    assert_eq!(titles, ["The voice", "90% left", "30% left", "51% right", "51% right"]);
    assert_eq!(Targets::default().neighbour(None, 0).title(), "The voice");
    assert_eq!(targets.nearest(0.1, 0.05), None);
}

#[test]
fn the_levels_show_a_tenth_of_the_amplitude_as_20_db_less() {
    let sound = tones(&[(1000.0, 0.0)], 3 * SECOND);
    let levels = picture_of(&sound, &scaled(&sound, 0.1)).scene.levels;
    let [before, after] =
        [Side::Before, Side::After].map(|side| levels.heights(side).all[levels::POINTS - 1]);
    assert!((levels.change_db().unwrap() + 20.0).abs() < 0.1);
    assert!((before - 1.0).abs() < 0.01 && (after - 0.5).abs() < 0.01, "{before} {after}");
}

#[test]
fn a_film_shows_its_own_channels_before_and_the_device_s_after() {
    let mut picture = Picture::new().unwrap();
    let talk = noise(1, 0.1, SECOND);
    let film = interleave(&[0, 0, 1, 0, 0, 0].map(|gain| scaled(&talk, gain as f32)));
    play(&mut picture, [(&film, Layout::standard(6)), (&panned(&talk, -1.0), Layout::STEREO)]);
    let bars = picture.scene.channels.bars();
    let shown = Vec::from_iter(
        bars.iter().map(|bar| format!("{} {:.1} {:.1}", bar.name, bar.heights[0], bar.heights[1])),
    );
    assert_eq!(shown, ["Lr 0.0 0.0", "L 0.0 1.0", "C 1.0 0.0", "R 0.0 0.0", "Rr 0.0 0.0", "Sub 0.0 0.0"]);
    assert!(picture.scene.panorama.heights(Side::Before).all[BARS.centre] > 0.9);
}

#[test]
fn silence_and_broken_samples_do_not_wake_the_picture() {
    let picture = Picture::new().unwrap();
    for sample in [0.0, f32::NAN, f32::INFINITY] {
        picture.monitor(|| panic!("woken"))(Side::Before, &vec![sample; SECOND], Layout::STEREO);
    }
}
