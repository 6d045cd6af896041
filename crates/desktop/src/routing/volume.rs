//! Passes the volume of the programs that play through a leveller to it, so that it does not undo the mixer.
//!
//! PipeWire applies a program's volume before the sound reaches our filter, where a lower volume looks like a whisper.

use stereofield_chain::same_name;
use stereofield_dsp::Settings;
use stereofield_dsp::effects::voicelevel::{self, INPUT_VOLUME};

use crate::server::Node;

/// Returns the chain with the streams' volume added to each leveller's `input-volume`.
pub(super) fn with_input_volume(chain: &[Settings], streams: &[&Node]) -> Vec<Settings> {
    let volume_db = highest_volume_db(streams);
    let mut chain = chain.to_vec();
    for effect in chain.iter_mut().filter(|effect| *effect.info() == voicelevel::INFO) {
        effect.set(INPUT_VOLUME, effect.get(INPUT_VOLUME) + volume_db);
    }
    chain
}

/// Returns the highest volume among the streams that are running and not muted, or 0 dB if there is none.
///
/// The filter gets only their sum. With a lower figure, the leveller would take a program at full volume for a far
/// louder one, and would later raise speech to that level.
///
/// A notification counts only if it plays alone, or the speech under it would swell for as long as it lasts.
fn highest_volume_db(streams: &[&Node]) -> f64 {
    let gain = |stream: &Node| stream.volume.unwrap_or(1.0);
    let audible = streams.iter().copied().filter(|stream| stream.is_running && gain(stream) > 0.0);
    let (notifications, programs): (Vec<_>, Vec<_>) = audible.partition(|stream| is_notification(stream));
    let counted = if programs.is_empty() { notifications } else { programs };
    let highest = counted.into_iter().map(gain).reduce(f32::max).unwrap_or(1.0);
    20.0 * f64::from(highest).log10()
}

fn is_notification(stream: &Node) -> bool {
    stream.get("media.role").is_some_and(|role| same_name(role, "notification") || same_name(role, "event"))
}

#[cfg(test)]
mod tests {
    use stereofield_chain::Chain;

    use super::*;

    fn stream(volume: f32, is_running: bool) -> Node {
        Node { volume: Some(volume), is_running, ..Node::default() }
    }

    #[test]
    fn the_highest_volume_that_is_audible_counts() {
        let film = stream(0.1, true);
        let radio = stream(0.01, true);
        let paused = stream(1.0, false);
        let muted = stream(0.0, true);
        let unknown = Node { is_running: true, ..Node::default() };
        let mut bell = stream(10.0, true);
        bell.properties.insert("media.role".into(), "Notification".into());
        for (streams, expected_db) in [
            (vec![&film], -20.0),
            (vec![&radio, &film], -20.0),
            (vec![&paused, &muted, &radio], -40.0),
            (vec![&film, &unknown], 0.0),
            (vec![&film, &bell], -20.0),
            (vec![&paused, &bell], 20.0),
            (vec![&paused, &muted], 0.0),
        ] {
            assert!((highest_volume_db(&streams) - expected_db).abs() < 1e-4, "{expected_db}");
        }
    }

    #[test]
    fn the_volume_adds_to_the_setting_of_each_leveller_within_its_range() {
        let chain =
            Chain::parse_built_in("voicelevel input-volume=-3 wide voicelevel input-volume=-70").unwrap();
        let played = with_input_volume(chain.effects(), &[&stream(0.1, true)]);
        assert!((played[0].get(INPUT_VOLUME) + 23.0).abs() < 1e-4);
        assert_eq!(played[1], chain.effects()[1]);
        assert_eq!(played[2].get(INPUT_VOLUME), -80.0);
    }
}
