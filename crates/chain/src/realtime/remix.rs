//! Plays one layout of loudspeakers on another.

use std::f32::consts::FRAC_1_SQRT_2;

use stereofield_dsp::Layout;

/// A gain from one input to one output.
struct Route {
    input: usize,
    output: usize,
    gain: f32,
}

pub(super) struct Remix {
    from: Layout,
    to: Layout,
    routes: Vec<Route>,
}

/// Where a loudspeaker's sound goes if it is missing, best first. The gains are those of ITU-R BS.775, which drops LFE.
fn substitutes(position: &str) -> &'static [(&'static [&'static str], f32)] {
    match position {
        "FC" => &[(&["FL", "FR"], FRAC_1_SQRT_2)],
        "RL" => &[(&["SL"], 1.0), (&["FL"], FRAC_1_SQRT_2)],
        "RR" => &[(&["SR"], 1.0), (&["FR"], FRAC_1_SQRT_2)],
        "SL" => &[(&["RL"], 1.0), (&["FL"], FRAC_1_SQRT_2)],
        "SR" => &[(&["RR"], 1.0), (&["FR"], FRAC_1_SQRT_2)],
        "RC" => &[(&["RL", "RR"], FRAC_1_SQRT_2), (&["SL", "SR"], FRAC_1_SQRT_2), (&["FL", "FR"], 0.5)],
        "FLC" => &[(&["FL"], 1.0)],
        "FRC" => &[(&["FR"], 1.0)],
        _ => &[],
    }
}

impl Remix {
    pub fn new(from: Layout, to: Layout) -> Self {
        let present = to.positions();
        let find = |name: &&str| present.iter().position(|position| position == name);
        let mut routes = Vec::new();
        for (input, position) in from.positions().iter().enumerate() {
            let own = [position.as_str()];
            let mut choices = [(&own[..], 1.0)].into_iter().chain(substitutes(position).iter().copied());
            if let Some((names, gain)) =
                choices.find(|(names, _)| names.iter().all(|name| find(name).is_some()))
            {
                routes.extend(names.iter().filter_map(find).map(|output| Route { input, output, gain }));
            }
        }
        Self { from, to, routes }
    }

    pub fn apply(&self, input: &[f32], output: &mut [f32]) {
        if self.from == self.to {
            return output.copy_from_slice(input);
        }
        output.fill(0.0);
        for (input, output) in
            input.chunks_exact(self.from.channels).zip(output.chunks_exact_mut(self.to.channels))
        {
            self.routes.iter().for_each(|route| output[route.output] += route.gain * input[route.input]);
        }
    }
}
