//! Latency, timestamps and controls.

use gst::prelude::*;
use gst_controller::prelude::*;
use stereofield_testkit::*;

use crate::rig::*;

pub fn latency_is_added_to_the_query(element: &str) {
    let rig = Rig::new(element);
    let ms = gst::ClockTime::from_mseconds;
    let sink = rig.element.static_pad("sink").unwrap();
    for max in [Some(ms(30)), None] {
        let upstream = sink.add_probe(gst::PadProbeType::QUERY_UPSTREAM, move |_, info| {
            let Some(gst::QueryViewMut::Latency(query)) = info.query_mut().map(|query| query.view_mut())
            else {
                return gst::PadProbeReturn::Ok;
            };
            query.set(true, ms(10), max);
            gst::PadProbeReturn::Handled
        });
        let mut query = gst::query::Latency::new();
        assert!(rig.element.static_pad("src").unwrap().query(&mut query));
        let ours = time(rig.latency());
        let has_no_stft = element.contains("follow=programme") || element.contains("headphoneeq");
        assert!(ours > ms(if has_no_stft { 1 } else { 20 }));
        assert_eq!(query.result(), (true, ms(10) + ours, max.map(|max| max + ours)));
        sink.remove_probe(upstream.unwrap());
    }
}

pub fn a_new_latency_is_announced(element: &str) {
    let mut rig = Rig::new(element);
    let announcements = |rig: &Rig| rig.bus.iter_filtered(&[gst::MessageType::Latency]).count();
    rig.feed(&music(4800), 480);
    assert_eq!(announcements(&rig), 1);
    let (name, value) =
        if element.contains("follow=") { ("follow", "speech") } else { ("latency-mode", "low") };
    let changed = bare_pipeline(&format!("{element} {name}={value}"), RATE).latency();
    // A handler that uses the element would deadlock if the message were posted under a lock.
    rig.bus.set_sync_handler(move |_, message| {
        if let (gst::MessageType::Latency, Some(element)) = (message.type_(), message.src()) {
            set(element, name, value);
            assert_eq!(element.property::<u32>("latency") as usize, changed);
        }
        gst::BusSyncReply::Pass
    });
    set(&rig.element, name, value);
    rig.feed(&music(4800), 480);
    // The equaliser has one latency in every mode.
    assert_eq!(announcements(&rig), usize::from(!element.contains("headphoneeq")));
}

pub fn output_is_aligned_and_stamped_from_a_frame_count(element: &str) {
    let (mut rig, input) = (Rig::new(element), music(30_001));
    rig.position = 7 * SECOND;
    rig.feed(&input, 701);
    let (output, mut frame) = (rig.finish(), 7 * SECOND);
    for buffer in &output {
        let end = frame + buffer.size() / (4 * rig.outputs);
        assert_eq!((buffer.pts(), buffer.duration()), (Some(time(frame)), Some(time(end) - time(frame))));
        assert_eq!((buffer.offset(), buffer.offset_end()), (frame as u64, end as u64));
        frame = end;
    }
    assert_eq!(frame, rig.position);
    assert!(samples(&output) == bare_output(element, &input));
}

pub fn missing_timestamps_are_tolerated(element: &str) {
    for first_pts in [None, Some(time(0))] {
        let (mut rig, input) = (Rig::new(element), music(12_000));
        for (index, block) in input.chunks(2000).enumerate() {
            rig.harness
                .push(buffer(block, first_pts.filter(|_| index == 0), gst::BufferFlags::empty()))
                .unwrap();
        }
        let output = rig.finish();
        assert!(output.iter().all(|buffer| buffer.pts().is_some() == first_pts.is_some()));
        assert!(samples(&output) == bare_output(element, &input));
    }
}

pub fn a_timestamp_jump_anchors_again(element: &str) {
    let mut rig = Rig::new(element);
    rig.feed(&music(9000), 1000);
    rig.position = 5 * SECOND;
    rig.feed(&music(9000), 1000);
    let output = rig.finish();
    let (before, after) = output.split_at(output.partition_point(|buffer| buffer.pts() < Some(time(SECOND))));
    assert_eq!((rig.frames(before), rig.frames(after), after[0].pts()), (9000, 9000, Some(time(5 * SECOND))));
}

pub fn timestamps_that_wander_are_no_jump(element: &str) {
    let (mut rig, input) = (Rig::new(element), music(2 * SECOND));
    for (index, block) in input.chunks(2 * 2400).enumerate() {
        // By 35 ms at any time, and by 100 ms for half a second.
        rig.position = 2400 * index + if (10..20).contains(&index) { 4800 } else { 1680 * (index % 2) };
        rig.feed(block, 2400);
    }
    // If that lasts, it is real.
    rig.position = 2 * SECOND + 4800;
    rig.feed(&input, 2400);
    let output = rig.finish();
    assert!(samples(&output)[..SECOND * rig.outputs] == bare_output(element, &input)[..SECOND * rig.outputs]);
    let last = &output[output.len() - 1];
    assert!((last.pts().unwrap() + last.duration().unwrap()).absdiff(time(4 * SECOND + 4800)) < time(1));
}

pub fn controls_follow_stream_time_whatever_the_buffer_size(element: &str) {
    let input = music(2 * SECOND);
    let [whole, pieces] = [2 * SECOND, 333].map(|block| {
        let mut rig = Rig::new(element);
        let mut later = gst::FormattedSegment::<gst::ClockTime>::new();
        later.set_time(time(10 * SECOND));
        rig.send(gst::event::Segment::new(&later));
        let source = gst_controller::InterpolationControlSource::new();
        source.set(time(0), 0.0);
        source.set(time(10 * SECOND + 3 * SECOND / 4), 1.0);
        let binding = gst_controller::DirectControlBinding::new(&rig.element, "bypass", &source);
        rig.element.add_control_binding(&binding).unwrap();
        rig.feed(&input, block);
        samples(&rig.finish())
    });
    assert!(whole == pieces);
    let quarter = whole.len() / 4;
    assert!(whole[..quarter] == bare_output(element, &input)[..quarter]);
    assert!(whole[3 * quarter..] == bare_output(&format!("{element} bypass=true"), &input)[3 * quarter..]);
}

pub fn bypass_keeps_the_delay(element: &str) {
    let (mut rig, input) = (Rig::new(&format!("{element} bypass=true")), music(12_000));
    rig.feed(&input, 1000);
    let mut output = rig.pull();
    assert_eq!(rig.frames(&output), 12_000 - Rig::new(element).latency());
    output.extend(rig.finish());
    assert!(error_db(&channel(&samples(&output), 0, rig.outputs), &channel(&input, 0, 2)) < -140.0);
}
