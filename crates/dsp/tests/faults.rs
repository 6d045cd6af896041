//! The field faults, in a bare `Processor`.

use stereofield_dsp::params::Id;
use stereofield_dsp::{Format, Processor, Settings};
use stereofield_testkit::faults::Host;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

/// Each call also checks that nothing is allocated or freed.
struct Bare(Processor);

fn in_real_time(call: impl FnOnce()) {
    assert_no_alloc::assert_no_alloc(call);
    assert_eq!(assert_no_alloc::violation_count(), 0, "the signal path allocated or freed");
}

impl Host for Bare {
    fn set(&mut self, id: Id, value: f64) {
        in_real_time(|| self.0.set(id, value));
    }

    fn latency(&self) -> usize {
        self.0.latency()
    }

    fn run(&mut self, input: &[f32]) -> Vec<f32> {
        let Format { inputs, outputs, .. } = self.0.format();
        let mut output = vec![0.0; input.len() / inputs * outputs];
        in_real_time(|| {
            self.0.process(input, &mut output);
            self.0.report();
        });
        output
    }

    fn finish(&mut self) -> Vec<f32> {
        self.run(&vec![0.0; self.latency() * self.0.format().inputs])
    }

    fn interrupt(&mut self) {
        in_real_time(|| self.0.reset());
    }
}

fn open(settings: &Settings, format: Format) -> Box<dyn Host> {
    Box::new(Bare(Processor::new(settings, format).unwrap()))
}

stereofield_testkit::test_faults!(
    open,
    signals::other_channels_are_only_delayed,
    signals::a_bypass_is_exact_even_over_full_scale
);

/// The checks themselves must fail on the faults that they are for.
mod planted {
    use super::*;

    /// Its output is right, but it keeps a mean of the right channel that decays without a floor.
    struct Sinking(Box<dyn Host>, f32);

    impl Host for Sinking {
        fn set(&mut self, id: Id, value: f64) {
            self.0.set(id, value);
        }

        fn latency(&self) -> usize {
            self.0.latency()
        }

        fn run(&mut self, input: &[f32]) -> Vec<f32> {
            input.chunks(2).for_each(|frame| self.1 = 0.999 * self.1 + frame[1].abs());
            self.0.run(input)
        }

        fn finish(&mut self) -> Vec<f32> {
            self.0.finish()
        }

        fn interrupt(&mut self) {
            self.0.interrupt();
        }
    }

    #[test]
    #[should_panic(expected = "blocks underflow")]
    fn state_that_sinks_into_the_denormals_is_caught() {
        let open = |settings: &Settings, format| Box::new(Sinking(open(settings, format), 0.0)) as _;
        signals::silence_leaves_no_denormals(Subject { open, description: "azimuthmask".into() });
    }

    #[test]
    #[should_panic(expected = "inside the band")]
    fn a_band_that_ignores_the_rate_is_caught_in_mono2stereo() {
        let open = |settings: &Settings, _| open(settings, Format::stereo(48_000));
        signals::gain_and_band_are_the_same_at_every_rate(Subject {
            open,
            description: "mono2stereo".into(),
        });
    }
}
