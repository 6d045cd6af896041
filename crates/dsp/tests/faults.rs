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

stereofield_testkit::test_faults!(open, signals::other_channels_are_only_delayed);
