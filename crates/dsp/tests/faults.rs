//! Runs the testkit's fault checks on a bare `Processor`.

use stereofield_dsp::params::Id;
use stereofield_dsp::{Format, Processor, Settings};
use stereofield_testkit::faults::Host;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

/// Each call also checks that nothing is allocated or freed.
struct BareProcessor(Processor);

fn in_real_time(call: impl FnOnce()) {
    assert_no_alloc::assert_no_alloc(call);
    assert_eq!(assert_no_alloc::violation_count(), 0, "the signal path allocated or freed");
}

impl Host for BareProcessor {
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
    Box::new(BareProcessor(Processor::new(settings, format).unwrap()))
}

stereofield_testkit::test_faults!(
    open,
    signals::other_channels_are_only_delayed,
    signals::a_bypass_is_exact_even_over_full_scale
);

/// The checks themselves must fail on the faults that they are for.
mod injected_faults {
    use super::*;

    /// This host's output is correct, but it keeps a mean of the right channel that decays without a floor.
    struct Denormalising {
        inner: Box<dyn Host>,
        mean: f32,
    }

    impl Host for Denormalising {
        fn set(&mut self, id: Id, value: f64) {
            self.inner.set(id, value);
        }

        fn latency(&self) -> usize {
            self.inner.latency()
        }

        fn run(&mut self, input: &[f32]) -> Vec<f32> {
            for frame in input.chunks(2) {
                self.mean = 0.999 * self.mean + frame[1].abs();
            }
            self.inner.run(input)
        }

        fn finish(&mut self) -> Vec<f32> {
            self.inner.finish()
        }

        fn interrupt(&mut self) {
            self.inner.interrupt();
        }
    }

    #[test]
    #[should_panic(expected = "blocks underflow")]
    fn denormal_state_is_caught() {
        let open = |settings: &Settings, format| {
            Box::new(Denormalising { inner: open(settings, format), mean: 0.0 }) as _
        };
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
