//! Runs one step of a route on blocks of any size, with everything that all effects share.

use crate::engine::body::Body;
use crate::engine::fader::Fader;
use crate::engine::history::History;
use crate::engine::info::{Pace, Site};
use crate::engine::interleaving::{gather, scatter};
use crate::engine::limiter::{Limiter, look_ahead};
use crate::engine::remix::{Remix, mix};
use crate::engine::route::{Route, Step};
use crate::params::BYPASS;
use crate::params::controls::Controls;
use crate::simd::{copy, has_signal};
use crate::{Error, Layout, Settings};

/// The index of a centre channel: the first after the front pair.
const CENTRE: usize = 2;

pub(super) struct Section {
    /// The channels of the frames that come in and go out.
    pub inputs: usize,
    pub outputs: usize,
    pub body: Body,
    pub controls: Vec<Controls>,
    pace: Pace,
    /// The body's own channels; any others are only delayed.
    own_inputs: usize,
    own_outputs: usize,
    /// Channels such as centre and LFE have no stereo image, so they are only delayed.
    pub lacks_pair: bool,
    before: Option<Remix>,
    input: Vec<Vec<f32>>,
    output: Vec<Vec<f32>>,
    after: Option<Remix>,
    /// Frames gathered of the next hop.
    filled: usize,
    dry: Vec<History>,
    fader: Fader,
    pub limiter: Limiter,
    /// The frames for which the limiter still works, and the most that that can be. It outlasts the fade into a bypass.
    limits_for: usize,
    limiter_tail: usize,
    /// Frames of silence that the body has been fed; `None` before the first hop.
    silent_for: Option<usize>,
}

impl Section {
    pub fn new(chain: &[Settings], route: &Route, index: usize) -> Result<Self, Error> {
        let (step, rate, is_last) = (&route.steps[index], route.rate, index + 1 == route.steps.len());
        let incoming = index.checked_sub(1).map_or(route.input, |before| route.steps[before].gives);
        let outgoing = if is_last { route.output } else { step.gives };
        // A single output is made as the mean of two equal ones, so that its bypass carries both inputs.
        let is_folded = step.takes.channels == 2 && step.gives.channels == 1;
        let step = &Step { gives: if is_folded { Layout::STEREO } else { step.gives }, ..step.clone() };
        let (body, pace) = (Body::new(chain, step, rate)?, step.pace(chain, rate));
        let Site { input, output, .. } = step.site(step.stages.len().saturating_sub(1), rate);
        let hops = |channels| vec![vec![0.0; pace.hop]; channels];
        let is_downmix = body.in_time().is_some_and(|effect| effect.downmix().is_some());
        let controls = |&stage: &usize| Controls::new(&chain[stage], pace.hop as f32 / rate as f32);
        Ok(Self {
            inputs: incoming.channels,
            outputs: outgoing.channels,
            body,
            controls: step.stages.iter().map(controls).collect(),
            pace,
            own_inputs: input.channels,
            own_outputs: output.channels,
            lacks_pair: step.takes.channels > 1 && !is_downmix && !step.takes.opens_with_a_pair(),
            before: Remix::new(incoming, step.takes, hops(incoming.channels)),
            input: hops(step.takes.channels),
            output: hops(step.gives.channels),
            after: Remix::new(step.gives, outgoing, hops(outgoing.channels)),
            filled: 0,
            dry: vec![History::new(pace.hop + pace.delay); step.takes.channels.max(2)],
            fader: Fader::new(rate, pace.delay),
            limiter: Limiter::new(
                rate,
                outgoing.channels,
                pace.hop,
                if is_last { look_ahead(rate) } else { 0 },
            ),
            limits_for: 0,
            limiter_tail: route.latency(chain) + rate as usize / 2,
            silent_for: None,
        })
    }

    /// In frames, and without the limiter.
    pub fn latency(&self) -> usize {
        self.pace.hop + self.pace.delay
    }

    pub fn frames_to_next_hop(&self) -> usize {
        self.pace.hop - self.filled
    }

    pub fn reset(&mut self) {
        self.body.reset(false);
        self.controls.iter_mut().for_each(Controls::reset);
        self.dry.iter_mut().for_each(History::clear);
        self.limiter.reset();
        (self.filled, self.silent_for, self.limits_for) = (0, None, 0);
    }

    /// Resets, and opens with a fade from the dry signal.
    pub fn reset_to_dry(&mut self) {
        self.reset();
        self.fader.jump(false);
        self.silent_for = Some(0);
    }

    fn is_bypassed(&self) -> bool {
        self.controls.iter().all(|controls| controls.targets.get(BYPASS) != 0.0)
    }

    /// Whether the output can pass full scale although the input does not: an effect is on, or channels are summed.
    pub fn can_overload(&self) -> bool {
        let is_downmix = self.own_inputs > 2 && self.body.in_time().is_some_and(|it| it.downmix().is_some());
        let sums = is_downmix || self.before.iter().chain(&self.after).any(Remix::can_overload);
        sums || !(self.lacks_pair || self.is_bypassed())
    }

    /// What a frame would become in bypass.
    pub fn dry_frame(&self, frame: Vec<f32>) -> Vec<f32> {
        let remixed = |remix: &Option<Remix>, frame: Vec<f32>| {
            remix.as_ref().map(|remix| remix.of_frame(&frame)).unwrap_or(frame)
        };
        let frame = remixed(&self.before, frame);
        let sample = |output: usize| match self.body.in_time().and_then(|effect| effect.downmix()) {
            Some(gains) => frame.iter().zip(gains).map(|(sample, gains)| sample * gains[output]).sum(),
            None => self.dry_source(output).map_or(0.0, |source| frame[source]),
        };
        remixed(&self.after, (0..self.output.len()).map(sample).collect())
    }

    /// The input channel that an output carries in bypass, if any.
    fn dry_source(&self, output: usize) -> Option<usize> {
        match self.body.in_time() {
            _ if output >= self.own_outputs => Some(output),
            Some(effect) => effect.dry_source(output),
            None => (output < 2).then_some(output),
        }
    }

    /// Processes interleaved frames: as many as both slices hold. Only the last section `limits`.
    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32], limits: bool) {
        loop {
            let frames =
                self.frames_to_next_hop().min(input.len() / self.inputs).min(output.len() / self.outputs);
            if frames == 0 {
                return;
            }
            let (now, later) = input.split_at(frames * self.inputs);
            gather(now, self.before.as_mut().map_or(&mut self.input, |remix| &mut remix.hops), self.filled);
            input = later;
            let (now, later) = output.split_at_mut(frames * self.outputs);
            if self.limiter.is_silent() {
                now.fill(0.0);
            } else {
                scatter(self.outputs, |channel| &self.limiter.output(channel)[self.filled..], now);
            }
            output = later;
            self.filled += frames;
            if self.filled == self.pace.hop {
                self.filled = 0;
                self.run_hop();
                self.limits_for =
                    if limits { self.limiter_tail } else { self.limits_for.saturating_sub(self.pace.hop) };
                self.limiter.limit(self.limits_for > 0);
            }
        }
    }

    fn run_hop(&mut self) {
        let Pace { hop, delay, .. } = self.pace;
        let bypass =
            self.lacks_pair || self.is_bypassed() && !self.body.riding().is_some_and(|row| row.lingers());
        if self.silent_for.is_none() {
            self.fader.jump(!bypass);
        }
        self.before.iter().for_each(|remix| remix.write(&mut self.input));
        self.keep_dry();
        let resting = bypass && self.fader.is_asleep();
        if resting {
            self.silent_for = Some(0);
        }
        let with_centre = self.body.wants_centre(&self.controls);
        let wet_channels =
            if !resting && self.run_body(with_centre) { self.complete(with_centre) } else { 0 };
        for channel in 0..self.output.len() {
            let dry = self.dry_source(channel).map(|source| &self.dry[source].latest(hop + delay)[..hop]);
            let (output, is_wet) = (&mut self.output[channel], channel < wet_channels);
            if is_wet && !self.fader.is_wet(bypass) {
                self.fader.mix(bypass, dry, output);
            }
            let passing = dry.filter(|_| resting || channel >= self.own_outputs);
            match passing {
                _ if self.after.is_none() => {
                    self.limiter.push(channel, if is_wet { Some(output) } else { passing })
                }
                _ if is_wet => {}
                Some(dry) => copy(dry, output),
                None => output.fill(0.0),
            }
        }
        if let Some(remix) = &mut self.after {
            remix.read(&self.output);
            remix.hops.iter().enumerate().for_each(|(channel, hop)| self.limiter.push(channel, Some(hop)));
        }
        self.fader.advance(bypass, hop);
    }

    /// Adds the delayed channels that the body needs, and tells how many outputs, from the first on, are then its work.
    fn complete(&mut self, with_centre: bool) -> usize {
        let (Pace { hop, delay, .. }, written) = (self.pace, self.own_outputs + usize::from(with_centre));
        if with_centre {
            let dry = self.dry[CENTRE].latest(hop + delay);
            self.output[CENTRE].iter_mut().zip(dry).for_each(|(change, dry)| *change += dry);
        }
        let Some(row) = self.body.riding() else { return written };
        for (output, dry) in self.output.iter_mut().zip(&self.dry).skip(written) {
            copy(&dry.latest(hop + delay)[..hop], output);
        }
        row.ride(&self.controls, &mut self.output);
        self.output.len()
    }

    fn keep_dry(&mut self) {
        let Some(gains) = self.body.in_time().and_then(|effect| effect.downmix()) else {
            return self.dry.iter_mut().zip(&self.input).for_each(|(history, input)| history.push(input));
        };
        // The outputs are free until the effect has run.
        for (side, (history, sums)) in self.dry.iter_mut().zip(&mut self.output).enumerate() {
            mix(&self.input, gains.iter().map(|gains| gains[side]), sums);
            history.push(sums);
        }
    }

    /// False if the body rests in a long silence, and has written nothing.
    fn run_body(&mut self, with_centre: bool) -> bool {
        if self.fader.is_asleep() {
            self.body.reset(true);
            self.controls.iter_mut().for_each(Controls::reset);
        }
        let taken = self.own_inputs + usize::from(with_centre);
        let heard = if self.body.has_rider() { &self.input } else { &self.input[..taken] };
        let silent_for = if heard.iter().any(|hop| has_signal(hop)) {
            0
        } else {
            self.silent_for.unwrap_or(0) + self.pace.hop
        };
        let input = &mut self.input[..taken];
        let output = &mut self.output[..self.own_outputs + usize::from(with_centre)];
        let idle_after = self.body.tail() + 2 * self.pace.hop;
        self.silent_for = Some(silent_for.min(idle_after));
        if silent_for > idle_after {
            // Whatever changes during the silence applies at once when sound returns.
            self.controls.iter_mut().for_each(Controls::reset);
            return false;
        }
        self.controls.iter_mut().for_each(Controls::advance);
        self.fader.soften_onset(input);
        self.body.process(&self.controls, input, output);
        true
    }
}
