//! Runs an effect on blocks of any size, with everything that all effects share.

use std::array::from_fn;

use crate::engine::effect::{Effect, Timing};
use crate::engine::fader::Fader;
use crate::engine::history::History;
use crate::engine::limiter::Limiter;
use crate::params::controls::Controls;
use crate::params::{BYPASS, Change, Id, LIMITER, Setting};
use crate::simd::{sounds, vectorised};
use crate::{Error, Format, Layout, Outputs, RATES, Report, Settings};

/// The index of a centre channel: the first after the front pair.
const CENTRE: usize = 2;

/// Samples outside this range become zero: NaN, infinities and garbage above (60 dB over full
/// scale), and below, what would lead to denormals (200 dB under).
#[inline(always)]
pub fn repair(sample: f32) -> f32 {
    if (sample.abs() >= 1e-10) & (sample.abs() <= 1024.0) { sample } else { 0.0 }
}

/// A running effect. Only [`new`](Self::new) allocates, and the result is the same however the
/// stream is cut into blocks.
pub struct Processor {
    format: Format,
    effect: Box<dyn Effect>,
    timing: Timing,
    /// The effect's own channels; any others are only delayed.
    effect_format: Format,
    /// Channels such as centre and LFE have no stereo image, so they are only delayed.
    lacks_pair: bool,
    controls: Controls,
    input: Vec<Vec<f32>>,
    output: Vec<Vec<f32>>,
    /// Frames gathered of the next hop.
    filled: usize,
    dry: Vec<History>,
    fader: Fader,
    limiter: Limiter,
    /// Frames of silence that the effect has been fed; `None` before the first hop.
    silent_for: Option<usize>,
}

impl Processor {
    /// A processor for input in the [standard layout](Layout::standard) of its channel count.
    pub fn new(settings: &Settings, format: Format) -> Result<Self, Error> {
        Self::with_channel_mask(settings, format, Layout::standard(format.inputs).mask)
    }

    /// A processor for input whose channels are the loudspeakers of a GStreamer channel mask, in the mask's order.
    pub fn with_channel_mask(settings: &Settings, format: Format, mask: u64) -> Result<Self, Error> {
        let (info, Format { rate, inputs, outputs }) = (settings.info(), format);
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        settings.check()?;
        let (offered, effect_format) = match info.outputs {
            Outputs::FrontPair => (inputs == outputs, Format::stereo(rate)),
            Outputs::Layouts(layouts) => {
                (layouts(settings).iter().any(|out| out.channels == outputs), format)
            }
        };
        if !offered || !info.inputs.contains(&inputs) {
            return Err(Error::Channels { effect: info.name, inputs, outputs });
        }
        let (layout, keeps_layout) =
            (Layout { channels: inputs, mask }, matches!(info.outputs, Outputs::FrontPair));
        let has_centre = keeps_layout && layout.has_centre();
        let with_centre = Format { rate, inputs: CENTRE + 1, outputs: CENTRE + 1 };
        let effect = (info.build)(settings, if has_centre { with_centre } else { effect_format }, layout)?;
        let lacks_pair = inputs > 1 && effect.downmix().is_none() && !layout.opens_with_a_pair();
        if lacks_pair && !keeps_layout {
            return Err(Error::NoPair { effect: info.name });
        }
        let timing = effect.timing();
        let limiter = Limiter::new(rate, outputs, timing.hop);
        Ok(Self {
            format,
            effect,
            timing,
            effect_format,
            lacks_pair,
            controls: Controls::new(settings, timing.hop as f32 / rate as f32),
            input: vec![vec![0.0; timing.hop]; inputs],
            output: vec![vec![0.0; timing.hop]; outputs],
            filled: 0,
            dry: vec![History::new(timing.hop + timing.delay); inputs.max(2)],
            fader: Fader::new(rate, timing),
            limiter,
            silent_for: None,
        })
    }

    /// The rate and the channel counts that it was built for.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The values that were last set.
    pub fn settings(&self) -> &Settings {
        &self.controls.targets
    }

    /// The delay in frames.
    pub fn latency(&self) -> usize {
        self.timing.hop + self.timing.delay + self.limiter.latency()
    }

    /// Frames until controls are next read and a report may be due.
    pub fn frames_to_next_hop(&self) -> usize {
        self.timing.hop - self.filled
    }

    /// Changes a parameter to the nearest allowed value. Structural ones are ignored.
    pub fn set(&mut self, id: Id, value: f64) {
        if self.settings().info().params.get(id.0).is_some_and(|param| param.change != Change::Structural) {
            self.controls.targets.set(id, value);
        }
    }

    /// Changes a parameter, or says why it cannot: see [`Settings::try_set`]. It also refuses to change a structural one.
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        self.settings().resolve_live(setting.into(), value).map(|(id, value)| self.set(id, value))
    }

    /// Takes what the effect has to tell, once.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.effect.report()
    }

    /// The present value of one of the effect's [`readings`](crate::EffectInfo::readings), by its index there.
    pub fn reading(&self, index: usize) -> f64 {
        self.effect.reading(index)
    }

    /// Forgets all sound heard so far, without freeing anything.
    pub fn reset(&mut self) {
        self.effect.reset();
        self.controls.reset();
        self.dry.iter_mut().for_each(History::clear);
        self.limiter.reset();
        (self.filled, self.silent_for) = (0, None);
    }

    /// Resets, and opens with a fade from the dry signal: for sound that is already playing.
    pub(crate) fn reset_to_dry(&mut self) {
        self.reset();
        self.fader.jump(false);
        self.silent_for = Some(0);
    }

    /// What an output would be in bypass, given a frame of input.
    pub(crate) fn dry_sample(&self, frame: &[f32], output: usize) -> f32 {
        let sample = match self.effect.downmix() {
            Some(gains) => {
                frame.iter().zip(gains).map(|(&sample, gains)| repair(sample) * gains[output]).sum()
            }
            None => self.dry_source(output).map_or(0.0, |source| repair(frame[source])),
        };
        if self.settings().get(LIMITER) == 0.0 { sample } else { sample.clamp(-1.0, 1.0) }
    }

    fn dry_source(&self, output: usize) -> Option<usize> {
        if output < self.effect_format.outputs { self.effect.dry_source(output) } else { Some(output) }
    }

    /// Processes interleaved frames: as many as both slices hold.
    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) {
        let Format { inputs, outputs, .. } = self.format;
        loop {
            let frames = self.frames_to_next_hop().min(input.len() / inputs).min(output.len() / outputs);
            if frames == 0 {
                return;
            }
            let (now, later) = input.split_at(frames * inputs);
            self.gather(now);
            input = later;
            let (now, later) = output.split_at_mut(frames * outputs);
            self.scatter(now);
            output = later;
            self.filled += frames;
            if self.filled == self.timing.hop {
                self.filled = 0;
                self.run_hop();
            }
        }
    }

    fn gather(&mut self, frames: &[f32]) {
        if let [left, right] = &mut self.input[..] {
            let planar = left[self.filled..].iter_mut().zip(&mut right[self.filled..]);
            vectorised!(_ => for ((left, right), frame) in planar.zip(frames.as_chunks::<2>().0) {
                (*left, *right) = (repair(frame[0]), repair(frame[1]));
            });
            return;
        }
        match self.format.inputs {
            6 => self.deinterleave::<6>(frames),
            8 => self.deinterleave::<8>(frames),
            inputs => {
                for (channel, hop) in self.input.iter_mut().enumerate() {
                    let pairs = hop[self.filled..].iter_mut().zip(frames.chunks_exact(inputs));
                    pairs.for_each(|(sample, frame)| *sample = repair(frame[channel]));
                }
            }
        }
    }

    fn deinterleave<const CHANNELS: usize>(&mut self, frames: &[f32]) {
        let frames = frames.as_chunks::<CHANNELS>().0;
        vectorised!(_ => for (channel, hop) in self.input.iter_mut().enumerate().take(CHANNELS) {
            let part = &mut hop[self.filled..][..frames.len()];
            part.iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[channel]);
            part.iter_mut().for_each(|sample| *sample = repair(*sample));
        });
    }

    fn scatter(&self, frames: &mut [f32]) {
        match self.format.outputs {
            _ if self.limiter.is_silent() => frames.fill(0.0),
            1 => self.interleave::<1>(frames),
            2 => self.interleave::<2>(frames),
            3 => self.interleave::<3>(frames),
            4 => self.interleave::<4>(frames),
            5 => self.interleave::<5>(frames),
            6 => self.interleave::<6>(frames),
            7 => self.interleave::<7>(frames),
            _ => self.interleave::<8>(frames),
        }
    }

    /// With a constant count the compiler shuffles whole vectors.
    fn interleave<const CHANNELS: usize>(&self, frames: &mut [f32]) {
        let frames = frames.as_chunks_mut::<CHANNELS>().0;
        vectorised!(_ => {
            let channels: [_; CHANNELS] = from_fn(|index| &self.limiter.output(index)[self.filled..][..frames.len()]);
            for (at, frame) in frames.iter_mut().enumerate() {
                *frame = from_fn(|index| channels[index][at]);
            }
        });
    }

    fn run_hop(&mut self) {
        let Timing { hop, delay, .. } = self.timing;
        let bypass = self.settings().get(BYPASS) != 0.0 || self.lacks_pair;
        if self.silent_for.is_none() {
            self.fader.jump(!bypass);
        }
        self.keep_dry();
        let resting = bypass && self.fader.is_asleep();
        if resting {
            self.silent_for = Some(0);
        }
        let with_centre = self.effect.wants_centre(&self.controls.targets);
        let sounded = !resting && self.run_effect(with_centre);
        for channel in 0..self.format.outputs {
            let dry = self.dry_source(channel).map(|source| &self.dry[source].latest(hop + delay)[..hop]);
            let is_centre = with_centre && channel == CENTRE;
            let is_wet = sounded && (is_centre || channel < self.effect_format.outputs);
            if let (true, Some(dry)) = (is_wet && is_centre, dry) {
                self.output[channel].iter_mut().zip(dry).for_each(|(change, dry)| *change += dry);
            }
            if is_wet && !self.fader.is_wet(bypass) {
                self.fader.mix(bypass, dry, &mut self.output[channel]);
            }
            let passes = resting || channel >= self.effect_format.outputs;
            self.limiter
                .push(channel, if is_wet { Some(&self.output[channel]) } else { dry.filter(|_| passes) });
        }
        self.fader.advance(bypass, hop);
        self.limiter.limit(self.settings().get(LIMITER) != 0.0);
    }

    fn keep_dry(&mut self) {
        let Some(gains) = self.effect.downmix() else {
            return self.dry.iter_mut().zip(&self.input).for_each(|(history, input)| history.push(input));
        };
        // The outputs are free until the effect has run.
        for (side, (history, sums)) in self.dry.iter_mut().zip(&mut self.output).enumerate() {
            sums.fill(0.0);
            for (input, gain) in
                self.input.iter().zip(gains.iter().map(|gains| gains[side])).filter(|(_, gain)| *gain != 0.0)
            {
                vectorised!(_ => sums.iter_mut().zip(input).for_each(|(sum, sample)| *sum += gain * sample));
            }
            history.push(sums);
        }
    }

    /// False if the effect rests in a long silence, and has written nothing.
    fn run_effect(&mut self, with_centre: bool) -> bool {
        if self.fader.is_asleep() {
            self.effect.reset();
            self.controls.reset();
        }
        let input = &mut self.input[..self.effect_format.inputs + usize::from(with_centre)];
        let output = &mut self.output[..self.effect_format.outputs + usize::from(with_centre)];
        let silent_for = if input.iter().any(|hop| sounds(hop)) {
            0
        } else {
            self.silent_for.unwrap_or(0) + self.timing.hop
        };
        let idle_after = self.timing.tail + 2 * self.timing.hop;
        self.silent_for = Some(silent_for.min(idle_after));
        if silent_for > idle_after {
            // Whatever changes during the silence applies at once when sound returns.
            self.controls.reset();
            return false;
        }
        self.controls.advance();
        self.fader.soften_onset(input);
        self.effect.process(&self.controls, input, output);
        true
    }
}
