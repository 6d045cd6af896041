//! Runs a chain along its route. Every host plays sound through this.

use crate::effects::voicelevel::Level;
use crate::engine::interleaving::repair;
use crate::engine::route::Route;
use crate::engine::section::Section;
use crate::params::{Change, Id, LIMITER};
use crate::{Error, Format, RATES, Report, Settings};

/// The frames that pass from one section to the next at a time.
const CHUNK: usize = 512;

/// Only [`new`](Self::new) allocates, and the result is the same however the stream is cut into blocks.
pub struct Runner {
    format: Format,
    latency: usize,
    /// The values that were last set, also for the stages that the route leaves out.
    chain: Vec<Settings>,
    /// For each stage that runs: its section, and its place there.
    places: Vec<Option<(usize, usize)>>,
    sections: Vec<Section>,
    buffers: [Vec<f32>; 2],
}

impl Runner {
    /// May read files.
    pub fn new(chain: &[Settings], route: &Route) -> Result<Self, Error> {
        if !RATES.contains(&route.rate) {
            return Err(Error::Rate(route.rate));
        }
        chain.iter().try_for_each(Settings::check)?;
        let sections = (0..route.steps.len())
            .map(|index| Section::new(chain, route, index))
            .collect::<Result<Vec<_>, _>>()?;
        let place = |stage| {
            let mut steps = route.steps.iter().enumerate();
            steps.find_map(|(index, step)| Some((index, step.stages.iter().position(|&own| own == stage)?)))
        };
        let widest = sections.iter().skip(1).map(|section| section.inputs).max().unwrap_or(0);
        Ok(Self {
            format: Format { rate: route.rate, inputs: route.input.channels, outputs: route.output.channels },
            latency: route.latency(chain),
            chain: chain.to_vec(),
            places: (0..chain.len()).map(place).collect(),
            sections,
            buffers: [(); 2].map(|()| vec![0.0; CHUNK * widest]),
        })
    }

    /// The rate and the channel counts that it was built for.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The values that were last set.
    pub fn chain(&self) -> &[Settings] {
        &self.chain
    }

    /// The delay in frames.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// The frames of silence after which all sound has come out, and every effect rests.
    pub fn tail(&self) -> usize {
        self.latency + self.sections.iter().map(|section| section.body.tail()).sum::<usize>()
    }

    /// By how many frames the sound that reaches a stage lags the input.
    pub fn latency_before(&self, stage: usize) -> usize {
        let section = self.places.get(stage).copied().flatten().map_or(0, |(section, _)| section);
        self.sections[..section].iter().map(Section::latency).sum()
    }

    /// Frames until controls are next read and a report may be due.
    pub fn frames_to_next_hop(&self) -> usize {
        self.sections.iter().map(Section::frames_to_next_hop).min().unwrap_or(CHUNK)
    }

    /// Changes a parameter to the nearest allowed value. Structural ones are ignored.
    pub fn set(&mut self, stage: usize, id: Id, value: f64) {
        let Some(settings) = self.chain.get_mut(stage) else { return };
        if settings.info().params.get(id.0).is_some_and(|param| param.change != Change::Structural) {
            settings.set(id, value);
            if let Some((section, place)) = self.places[stage] {
                self.sections[section].controls[place].targets.set(id, value);
            }
        }
    }

    /// Takes the numbers of a chain that has the same effects.
    pub fn set_values(&mut self, chain: &[Settings]) {
        for (stage, settings) in chain.iter().enumerate() {
            settings.info().rows().for_each(|(id, _)| self.set(stage, id, settings.get(id)));
        }
    }

    /// Whether just one of the two has a leveller, which may turn the sound down by 15 dB or more.
    pub fn differs_in_level(&self, other: &Self) -> bool {
        self.has_leveller() != other.has_leveller()
    }

    pub(super) fn has_leveller(&self) -> bool {
        self.sections.iter().any(|section| section.body.has_rider())
    }

    /// The level that the first leveller has found, if there is one.
    pub fn level(&self) -> Option<Level> {
        self.sections.iter().find_map(|section| section.body.row()?.level())
    }

    /// Makes the first leveller go on at a level that one elsewhere has found.
    pub fn set_level(&mut self, level: Level) {
        if let Some(row) = self.sections.iter_mut().find_map(|section| section.body.riding()) {
            row.set_level(level);
        }
    }

    /// Makes each leveller go on at the level that its counterpart in `earlier` has found. It does not allocate.
    pub fn inherit_level(&mut self, earlier: &Self) {
        let rows = self.sections.iter_mut().filter_map(|section| section.body.riding());
        let counterparts = earlier.sections.iter().filter_map(|section| section.body.row());
        for (row, counterpart) in rows.zip(counterparts.filter(|row| row.has_rider())) {
            row.inherit_level(counterpart);
        }
    }

    /// Takes something that an effect has to tell, once.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.sections.iter_mut().find_map(|section| section.body.report())
    }

    /// The present value of one of a stage's [`readings`](crate::EffectInfo::readings), by its index there.
    pub fn reading(&self, stage: usize, index: usize) -> f64 {
        let place = self.places.get(stage).copied().flatten();
        place.and_then(|(section, place)| self.sections[section].body.reading(place, index)).unwrap_or(0.0)
    }

    /// Forgets all sound heard so far, without freeing anything. A leveller keeps its level.
    pub fn reset(&mut self) {
        self.sections.iter_mut().for_each(Section::reset);
    }

    /// Resets, and opens with a fade from the dry signal: for sound that is already playing.
    pub(super) fn reset_to_dry(&mut self) {
        self.sections.iter_mut().for_each(Section::reset_to_dry);
    }

    /// What a frame would become in bypass.
    pub(super) fn dry_frame(&self, frame: &[f32]) -> Vec<f32> {
        let repaired = frame.iter().copied().map(repair).collect();
        let frame = self.sections.iter().fold(repaired, |frame, section| section.dry_frame(frame));
        let ceiling = self.ceiling();
        frame.into_iter().map(|sample| sample.clamp(-ceiling, ceiling)).collect()
    }

    /// Whether the first step finds no stereo pair to work on.
    pub(super) fn lacks_pair(&self) -> bool {
        self.sections.first().is_some_and(|section| section.lacks_pair)
    }

    /// Whether the limiter works. There is one, at the very end, so the last effect's setting counts. It rests in a
    /// bypass, which is then exact even for a master with peaks over full scale.
    pub fn limits(&self) -> bool {
        let is_on = self.chain.last().is_none_or(|settings| settings.get(LIMITER) != 0.0);
        is_on && self.sections.iter().any(Section::can_overload)
    }

    /// The level that no sample may pass: infinity while the limiter does not work.
    pub(super) fn ceiling(&self) -> f32 {
        self.sections.last().filter(|_| self.limits()).map_or(f32::INFINITY, |last| last.limiter.ceiling)
    }

    /// Sets the highest true peak that the limiter lets through, as a linear level. It is 1 at first.
    pub fn set_ceiling(&mut self, ceiling: f32) {
        self.sections.iter_mut().for_each(|section| section.limiter.ceiling = ceiling);
    }

    /// Processes interleaved frames: as many as both slices hold.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let (Format { inputs, outputs, .. }, limits) = (self.format, self.limits());
        match &mut self.sections[..] {
            [] => output.iter_mut().zip(input).for_each(|(output, &sample)| *output = repair(sample)),
            [only] => only.process(input, output, limits),
            [earlier @ .., last] => {
                for (input, output) in input.chunks(CHUNK * inputs).zip(output.chunks_mut(CHUNK * outputs)) {
                    let frames = (input.len() / inputs).min(output.len() / outputs);
                    let [mut from, mut to] = self.buffers.each_mut();
                    for (index, section) in earlier.iter_mut().enumerate() {
                        section.process(
                            if index == 0 { input } else { from },
                            &mut to[..frames * section.outputs],
                            false,
                        );
                        std::mem::swap(&mut from, &mut to);
                    }
                    last.process(&from[..frames * last.inputs], output, limits);
                }
            }
        }
    }
}
