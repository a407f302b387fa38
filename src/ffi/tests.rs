//! What only Rust can provoke or check. The programs in `c-tests/` cover the rest.

use std::ffi::CStr;
use std::ptr::null_mut;

use libc::{c_int, c_void};

use super::callback::dmog_match;
use super::database::dmog_db;
use super::scan::*;
use super::status::*;
use super::stream::*;
use crate::{Builder, Chain, Gap, Piece, Scratch, Stream};

fn last_error() -> String {
    // SAFETY: the text is never NULL, and is copied before another call can fail.
    unsafe { CStr::from_ptr(dmog_last_error()) }.to_str().unwrap().into()
}

#[test]
fn the_thread_rules_of_the_header_hold() {
    fn shared<T: Send + Sync>() {}
    fn moved<T: Send>() {}
    shared::<dmog_db>();
    shared::<super::signature::dmog_signature>();
    moved::<(super::builder::dmog_builder, Scratch, Stream)>();
}

#[test]
fn a_panic_gives_a_status_and_its_message() {
    assert_eq!(guard(|| panic!("fixed")), DMOG_ERROR_INTERNAL);
    assert_eq!(last_error(), "a bug in libdmog: fixed");
    assert_eq!(guard(|| panic!("{}\n", std::hint::black_box(7))), DMOG_ERROR_INTERNAL);
    assert_eq!(last_error(), r"a bug in libdmog: 7\n");
    assert_eq!(guard(|| std::panic::panic_any(7)), DMOG_ERROR_INTERNAL);
    assert_eq!(last_error(), "a bug in libdmog: a panic");
}

extern "C-unwind" fn panics(_: *const dmog_match, _: *mut c_void) -> c_int {
    panic!("within a scan")
}

extern "C-unwind" fn stops(_: *const dmog_match, _: *mut c_void) -> c_int {
    1
}

#[test]
fn after_a_panic_a_scratch_works_and_a_stream_fails_until_it_is_finished() {
    let mut builder = Builder::new();
    builder
        .add_signature("payload", 1, 1, Chain::new(Gap::ANY, Piece::exact("abc")).into())
        .unwrap();
    let db = dmog_db::new(builder.build().unwrap());
    let (mut scratch, mut stream, data) = (null_mut(), null_mut(), b"abc".as_ptr());
    // SAFETY: each pointer is valid until it is freed, once, at the end.
    unsafe {
        assert_eq!(dmog_scratch_new(Some(&db), &mut scratch), DMOG_OK);
        let scan = |on_match| dmog_scan(&db, scratch, 0, data, 3, 0, on_match, null_mut());
        assert_eq!(scan(Some(panics)), DMOG_ERROR_INTERNAL);
        assert_eq!(last_error(), "a bug in libdmog: within a scan");
        assert_eq!(scan(Some(stops)), DMOG_STOPPED);

        assert_eq!(dmog_stream_open(Some(&db), 0, 0, &mut stream), DMOG_OK);
        let feed = |on_match| dmog_stream_scan(stream, scratch, data, 3, on_match, null_mut());
        assert_eq!(feed(Some(panics)), DMOG_ERROR_INTERNAL);
        assert_eq!(feed(Some(stops)), DMOG_ERROR_INTERNAL);
        assert!(last_error().starts_with("an earlier call on this stream failed"));
        let finished = dmog_stream_finish(stream, scratch, Some(panics), null_mut());
        assert_eq!(finished, DMOG_ERROR_INTERNAL);
        assert_eq!(dmog_stream_scan(stream, scratch, data, 2, Some(panics), null_mut()), DMOG_OK);
        assert_eq!(feed(Some(stops)), DMOG_STOPPED);
        dmog_stream_free(stream);
        dmog_scratch_free(scratch);
    }
}
