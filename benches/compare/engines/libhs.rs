//! The part of Hyperscan's C API that the benchmark needs, loaded at run time so that the build
//! does not depend on it.

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_uint, c_void};
use std::ptr::{null, null_mut};

const CASELESS: c_uint = 1;
const DOT_ALL: c_uint = 2;
const SINGLE_MATCH: c_uint = 8;
const MIN_OFFSET: u64 = 1;
const MAX_OFFSET: u64 = 2;
const MODE_BLOCK: c_uint = 1;
const MODE_STREAM: c_uint = 2;

/// A database, a scratch or a stream.
type Handle = *mut c_void;
type OnMatch = unsafe extern "C" fn(c_uint, u64, u64, c_uint, *mut c_void) -> c_int;

/// `hs_compile_error_t`.
#[repr(C)]
struct CompileError {
    message: *const c_char,
    expression: c_int,
}

/// `hs_expr_ext_t`.
#[repr(C)]
#[derive(Default)]
struct Extension {
    flags: u64,
    min_offset: u64,
    max_offset: u64,
    min_length: u64,
    distances: [c_uint; 2],
}

macro_rules! library {
    ($($name:ident($($parameter:ty),*) -> $result:ty;)*) => {
        /// A loaded `libhs`.
        pub struct Library {
            $($name: unsafe extern "C" fn($($parameter),*) -> $result,)*
            _keeps_them_loaded: libloading::Library,
        }

        impl Library {
            fn bind(file: &OsStr) -> Result<Library, libloading::Error> {
                // SAFETY: the user names Hyperscan, which is safe to load and declares these types.
                unsafe {
                    let library = libloading::Library::new(file)?;
                    Ok(Library {
                        $($name: *library.get(stringify!($name).as_bytes())?,)*
                        _keeps_them_loaded: library,
                    })
                }
            }
        }
    };
}

library! {
    hs_version() -> *const c_char;
    hs_valid_platform() -> c_int;
    hs_compile_ext_multi(
        *const *const c_char, *const c_uint, *const c_uint, *const *const Extension, c_uint, c_uint,
        *const c_void, *mut Handle, *mut *mut CompileError
    ) -> c_int;
    hs_free_compile_error(*mut CompileError) -> c_int;
    hs_database_size(Handle, *mut usize) -> c_int;
    hs_stream_size(Handle, *mut usize) -> c_int;
    hs_free_database(Handle) -> c_int;
    hs_alloc_scratch(Handle, *mut Handle) -> c_int;
    hs_free_scratch(Handle) -> c_int;
    hs_scan(Handle, *const u8, c_uint, c_uint, Handle, OnMatch, *mut c_void) -> c_int;
    hs_open_stream(Handle, c_uint, *mut Handle) -> c_int;
    hs_scan_stream(Handle, *const u8, c_uint, c_uint, Handle, OnMatch, *mut c_void) -> c_int;
    hs_reset_stream(Handle, c_uint, Handle, OnMatch, *mut c_void) -> c_int;
    hs_close_stream(Handle, Handle, Option<OnMatch>, *mut c_void) -> c_int;
}

/// A regular expression in which a dot is any byte. It is reported once for a buffer or stream.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Expression {
    pub text: CString,
    pub caseless: bool,
    /// The least and the greatest offset at which a match may end.
    pub ends: (Option<u64>, Option<u64>),
}

/// Why Hyperscan compiled no database.
pub struct Refusal {
    pub message: String,
    /// The indexes of what is at fault, if Hyperscan says.
    pub culprits: Vec<u32>,
}

impl Library {
    /// Gives the reason if there is no Hyperscan that runs here.
    pub fn load(file: &OsStr) -> Result<Library, String> {
        let library = Library::bind(file).map_err(|error| {
            std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)
        })?;
        // SAFETY: the call has no preconditions.
        let runs = unsafe { (library.hs_valid_platform)() } == 0;
        runs.then_some(library).ok_or("it does not support this processor".into())
    }

    pub fn version(&self) -> String {
        // SAFETY: the result is a static C string.
        let version = unsafe { CStr::from_ptr((self.hs_version)()) }.to_string_lossy();
        version.split(' ').next().unwrap_or_default().into()
    }

    /// Matches are reported by their index in `expressions`.
    pub fn compile(
        &self,
        expressions: &[Expression],
        streams: bool,
    ) -> Result<Scanner<'_>, Refusal> {
        let texts: Vec<_> = expressions.iter().map(|it| it.text.as_ptr()).collect();
        let flags =
            |it: &Expression| DOT_ALL | SINGLE_MATCH | if it.caseless { CASELESS } else { 0 };
        let flags: Vec<_> = expressions.iter().map(flags).collect();
        let ids: Vec<_> = (0..expressions.len() as c_uint).collect();
        let extension = |&Expression { ends: (least, most), .. }: &Expression| Extension {
            flags: least.map_or(0, |_| MIN_OFFSET) | most.map_or(0, |_| MAX_OFFSET),
            min_offset: least.unwrap_or(0),
            max_offset: most.unwrap_or(0),
            ..Extension::default()
        };
        let extensions: Vec<_> = expressions.iter().map(extension).collect();
        let pointer = |it: &Extension| if it.flags == 0 { null() } else { &raw const *it };
        let extensions: Vec<_> = extensions.iter().map(pointer).collect();
        let (mut database, mut scratch, mut stream) = (null_mut(), null_mut(), null_mut());
        let mut error = null_mut();
        // SAFETY: the four arrays have the length given, and they and what they point to outlive
        // the call. Hyperscan sets `error` if it fails, and `database` if not.
        unsafe {
            let status = (self.hs_compile_ext_multi)(
                texts.as_ptr(),
                flags.as_ptr(),
                ids.as_ptr(),
                extensions.as_ptr(),
                ids.len() as c_uint,
                if streams { MODE_STREAM } else { MODE_BLOCK },
                null(),
                &mut database,
                &mut error,
            );
            if status != 0 {
                let message = CStr::from_ptr((*error).message).to_string_lossy().into_owned();
                let culprits = u32::try_from((*error).expression).into_iter().collect();
                (self.hs_free_compile_error)(error);
                return Err(Refusal { message, culprits });
            }
            succeed((self.hs_alloc_scratch)(database, &mut scratch));
            if streams {
                succeed((self.hs_open_stream)(database, 0, &mut stream));
            }
        }
        Ok(Scanner { library: self, database, scratch, stream })
    }
}

/// A database with its scratch and, if it is for streams, one open stream. It owns all three.
pub struct Scanner<'a> {
    library: &'a Library,
    database: Handle,
    scratch: Handle,
    stream: Handle,
}

impl Scanner<'_> {
    pub fn size(&self) -> usize {
        let mut size = 0;
        // SAFETY: the database is live.
        succeed(unsafe { (self.library.hs_database_size)(self.database, &mut size) });
        size
    }

    pub fn stream_size(&self) -> usize {
        let mut size = 0;
        // SAFETY: the database is live.
        succeed(unsafe { (self.library.hs_stream_size)(self.database, &mut size) });
        size
    }

    /// Scans a whole buffer or, if the database is for streams, the stream's next packet.
    pub fn scan<F: FnMut(u32)>(&mut self, data: &[u8], mut on_match: F) {
        let (scan, handle) = match self.stream.is_null() {
            true => (self.library.hs_scan, self.database),
            false => (self.library.hs_scan_stream, self.stream),
        };
        let length = data.len().try_into().expect("Hyperscan takes under 4 GiB at once");
        let context = (&raw mut on_match).cast();
        // SAFETY: the handles are live and ours alone, and the context is the `F` that `call` expects.
        succeed(unsafe {
            scan(handle, data.as_ptr(), length, 0, self.scratch, call::<F>, context)
        });
    }

    /// Ends the stream, which is then as if newly opened.
    pub fn finish<F: FnMut(u32)>(&mut self, mut on_match: F) {
        let (reset, context) = (self.library.hs_reset_stream, (&raw mut on_match).cast());
        // SAFETY: as in `scan`; a null stream gives an error.
        succeed(unsafe { reset(self.stream, 0, self.scratch, call::<F>, context) });
    }
}

impl Drop for Scanner<'_> {
    fn drop(&mut self) {
        // SAFETY: each handle is live and freed once, the database last.
        unsafe {
            if !self.stream.is_null() {
                (self.library.hs_close_stream)(self.stream, self.scratch, None, null_mut());
            }
            (self.library.hs_free_scratch)(self.scratch);
            (self.library.hs_free_database)(self.database);
        }
    }
}

/// # Safety
///
/// `context` must point to an `F` that nothing else is using.
unsafe extern "C" fn call<F: FnMut(u32)>(
    id: c_uint,
    _start: u64,
    _end: u64,
    _flags: c_uint,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller promises it.
    unsafe { (*context.cast::<F>())(id) };
    0
}

#[track_caller]
fn succeed(status: c_int) {
    assert_eq!(status, 0, "a call of Hyperscan failed");
}
