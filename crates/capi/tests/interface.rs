//! Calls the functions as a C program would.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::ptr::{null, null_mut};

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};
use stereofield_c::*;
use stereofield_dsp::Format;
use stereofield_testkit::*;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

// SAFETY: throughout, every pointer is null or what the header asks for.
fn open(text: &CStr, inputs: u32) -> Box<Handle> {
    let mut chain = null_mut();
    assert_eq!(unsafe { stereofield_new(text.as_ptr(), RATE, inputs, 2, &mut chain) }, Status::Ok);
    unsafe { Box::from_raw(chain) }
}

fn error() -> &'static str {
    unsafe { CStr::from_ptr(stereofield_error()) }.to_str().unwrap()
}

#[test]
fn planar_surround_is_processed_in_place_without_allocating() {
    let chain = open(c"virtualsurround", 6);
    let input = film(6, SECOND / 2);
    let mut planes = Vec::from_iter((0..6).map(|index| channel(&input, index, 6)));
    let pointers = Vec::from_iter(planes.iter_mut().map(|plane| plane.as_mut_ptr()));
    let status = assert_no_alloc(|| unsafe {
        stereofield_process_planar(Some(&chain), pointers.as_ptr().cast(), pointers.as_ptr(), SECOND / 2)
    });
    assert_eq!((status, violation_count()), (Status::Ok, 0));
    let output = interleave(&planes[..2]).split_off(2 * stereofield_latency(Some(&chain)));
    let expected = render_as("virtualsurround", Format { rate: RATE, inputs: 6, outputs: 2 }, &input);
    assert!(error_db(&output, &expected[..output.len()]) < -120.0);
}

#[test]
fn mono_comes_out_on_both_sides() {
    let chain = open(c"wide tape", 1);
    let input = sine(1000.0, 0.5, SECOND / 2);
    let mut output = vec![0.0; SECOND];
    assert_eq!(
        unsafe { stereofield_process(Some(&chain), input.as_ptr(), output.as_mut_ptr(), SECOND / 2) },
        Status::Ok
    );
    let output = output.split_off(2 * stereofield_latency(Some(&chain)));
    assert!(error_db(&output, &interleave(&[input.clone(), input])[..output.len()]) < -60.0);
}

#[test]
fn another_thread_sets_values_while_sound_is_processed() {
    let chain = open(c"stereowiden rho=0 stereowiden rho=0", 2);
    let input = tones(&[(1000.0, 0.2)], SECOND / 10);
    let mut output = input.clone();
    let mut process = || {
        assert_no_alloc(|| unsafe {
            stereofield_process(Some(&chain), input.as_ptr(), output.as_mut_ptr(), SECOND / 10)
        });
        tone_pan(&output, 1000.0)
    };
    std::thread::scope(|scope| {
        scope.spawn(|| unsafe {
            assert_eq!(stereofield_set_number(Some(&chain), c"latency-mode".as_ptr(), 0.0), Status::Ok);
            assert_eq!(
                stereofield_set(Some(&chain), c"stereowiden:2.rho".as_ptr(), c"0.6".as_ptr()),
                Status::Ok
            );
        });
        // The widening curve takes 0.2 to 0.5.
        eventually("the value is heard", || (process() - 0.5).abs() < 0.01);
    });
    assert_eq!((stereofield_latency(Some(&chain)), violation_count()), (2048 + 288, 0));

    let mut parameter = MaybeUninit::uninit();
    let last_but_one = stereofield_parameter_count(Some(&chain)) - 2;
    assert_eq!(
        unsafe { stereofield_get_parameter(Some(&chain), last_but_one, parameter.as_mut_ptr()) },
        Status::Ok
    );
    let Parameter { name, minimum, maximum, default_value, value, .. } = unsafe { parameter.assume_init() };
    assert_eq!(unsafe { CStr::from_ptr(name) }, c"stereowiden:2.rho");
    assert_eq!([minimum, maximum, default_value, value], [-1.0, 1.0, 0.5, 0.6]);
}

#[test]
fn every_mistake_is_a_code_with_a_message() {
    let chain = open(c"cinema", 2);
    let mut unmade = null_mut();
    let check = |status, expected, message: &str| {
        assert!(status == expected && error().contains(message), "{status:?}: {}", error())
    };
    unsafe {
        check(stereofield_new(c"wide".as_ptr(), 100, 2, 2, &mut unmade), Status::Refused, "100 Hz");
        check(
            stereofield_new(c"wide".as_ptr(), RATE, 9, 2, &mut unmade),
            Status::Refused,
            "without positions",
        );
        check(stereofield_new(c"\xff".as_ptr(), RATE, 2, 2, &mut unmade), Status::Misuse, "UTF-8");
        check(stereofield_set_number(Some(&chain), c"room".as_ptr(), f64::NAN), Status::Refused, "0 to 1");
        check(
            stereofield_set(Some(&chain), c"sofa".as_ptr(), c"/no/such.sofa".as_ptr()),
            Status::Refused,
            "No such file",
        );
        check(stereofield_set(Some(&chain), null(), null()), Status::Misuse, "null");
        check(stereofield_process(None, null(), null_mut(), 1), Status::Misuse, "null");
        check(
            stereofield_get_parameter(Some(&chain), 999, MaybeUninit::uninit().as_mut_ptr()),
            Status::Misuse,
            "index",
        );
        assert!(
            unmade.is_null() && stereofield_set_number(Some(&chain), c"room".as_ptr(), 1.0) == Status::Ok
        );
    }
    stereofield_free(None);
    stereofield_free(Some(chain));
}
